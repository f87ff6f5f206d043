"""From data files to a first site file."""
