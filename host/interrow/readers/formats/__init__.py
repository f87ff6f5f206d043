"""One module for each file format that interrow recognizes."""
