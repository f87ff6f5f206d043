"""From the journal to the host. Nothing here ever blocks."""
