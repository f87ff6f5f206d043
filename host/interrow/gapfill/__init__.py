"""Fill in what was not measured.

Every filled value is marked with its method, and no measured column is changed in the outputs.
`fill` runs the steps: `water` for rain and irrigation, `daily_weather` for daily rows, and `series`
for shorter intervals.
"""
