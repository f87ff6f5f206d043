"""A simulated field, which uses none of the core's formulas so that it can test them."""
