"""The models' view of a table: its columns, the sun, the weather, the canopy and the days."""
