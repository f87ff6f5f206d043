"""The soil column and the crop, in the core's subset of Python and compiled like it.

They run only on hosts, so their records may also hold lists of fixed length. Lengths are in metres
and times in seconds, depth runs downward, and a head is negative in unsaturated soil.
"""
