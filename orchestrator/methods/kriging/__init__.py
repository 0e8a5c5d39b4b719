"""The parts of adis-kriging."""
