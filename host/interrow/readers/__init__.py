"""Turn users' data files into one table with standard column names, units and times.

A module of `formats` reads a file into a `Sheet`, which keeps the file's own names and units.
`intervals` then finds the start and end of each row, `columns` converts the readings to standard
names and units, and `join` combines the rows of all files.
"""
