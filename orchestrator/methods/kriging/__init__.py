"""The method adis_kriging, and its parts. The docstring of adis_kriging.py says what each part does."""
