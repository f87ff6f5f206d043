"""Tools that turn the core and the solvers, which are plain Python, into C at build time.

Start with `subset`, which lists the Python that they accept. `declarations` and `checker` refuse
everything else. `to_cython` writes the plain path, which takes one row at a time. `to_lanes` and
`masking` write the vector path, which takes several. `mypy_plugin` checks the callers' types.
"""
