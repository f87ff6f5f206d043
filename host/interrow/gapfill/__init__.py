"""Stand-ins for what was not measured. Each is marked, and no measured column is changed."""
