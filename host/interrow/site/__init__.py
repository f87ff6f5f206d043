"""The site file, which describes one field to the loggers, the host and the simulator.

The module `file` loads it. Most other modules hold the pydantic models of a group of its sections.
Each setting's description is its entry in docs/reference/site-file.md, which
tools/manual/site_file.py generates. The descriptions are given to `Field` because pydantic would
have to parse the source at every start to read attribute docstrings.
"""
