"""From users' files to a table in the vocabulary."""
