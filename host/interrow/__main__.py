"""Let `python -m interrow` run the command line."""

from interrow.cli import main

main()
