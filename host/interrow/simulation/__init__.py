"""Simulation of the soil-plant column through a season of weather.

`setup` prepares the inputs, `run` builds a column and its vegetation, `stepping` advances them
through the weather, and `tables` turns the outcome into tables and budgets.
"""
