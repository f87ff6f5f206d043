"""Fitting a site's settings to measurements, and ranking them by their effect."""
