"""Dask workers as jobs in a batch queue."""
