"""Results that the logger calculates itself. A board gets only the modules that its site can use.

Each module has a `Calculation`, whose `add_columns` adds to an interval's row. Its argument
`previous` holds the last record's carried columns, and that record's time under "end". No other
state spans intervals.
"""
