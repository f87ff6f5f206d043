"""The soil-plant column, run through a season of weather."""
