"""The parts of adis-kriging. The algorithm that joins them is in ../adis_kriging.py."""
