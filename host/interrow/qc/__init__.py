"""Tests of the data, before any model sees them."""
