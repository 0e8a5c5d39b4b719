"""What the adapters of several solvers share."""
