"""Running one function over many items, on local cores or a Dask cluster, in a resumable job."""
