"""Running the solver: its command, its process, and the local and Dask executors."""
