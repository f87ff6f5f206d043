"""The process that keeps each served site's results up to date."""
