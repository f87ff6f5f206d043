"""The demos of `interrow demo`: a logging station, a pivot, and either on a live service."""
