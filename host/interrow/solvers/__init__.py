"""The solvers of the simulated soil column and crops.

There are two models of the column, whose entry points are `shaw.advance` and `lshm.advance`, and
two crops, whose entry points are `ceres_maize.grow` and `ceres_wheat.grow`.
docs/explanation/soil-column.md and docs/explanation/crops.md describe them.

The solvers are written in the core's subset of Python (tools/codegen/subset.py), and are compiled
like the core. They run only on hosts, so their records may also hold lists of fixed length.

Lengths are in m, times in s, temperatures in degC and water contents in m3 m-3, unless a docstring
says otherwise. Depth increases downward, and the pressure head is negative in unsaturated soil.
"""
