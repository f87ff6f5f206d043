"""The steps that take a site from its files to its results: load, check, fill, model, decide."""
