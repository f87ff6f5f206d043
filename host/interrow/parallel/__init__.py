"""Many runs at once, on local cores or a Dask cluster, in a job that can be resumed."""
