"""Builds a logger's files from the site file, installs them on a board, and pulls its records.

`plan` checks the logger's `devices`, `wiring` and irrigation `rule`, and writes its configuration.
`bundle` adds the firmware's `sources`, which are read as text and never imported. `install` and
`download` talk to the board through `port`.
"""
