"""When and where to irrigate: for a fixed IRT, and for the zones of a centre pivot."""
