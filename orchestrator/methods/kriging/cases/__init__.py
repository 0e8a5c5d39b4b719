"""Sweeps and designs, on one surrogate over the model's inputs and the open constants.

This is the augmented space of Dubourg, Sudret and Bourinet (2011) and of Moustapha and Sudret (2019). case.py
lets the ordinary steps of the method work on the shared runs. sweep.py and design.py decide where they work,
and optimiser.py finds the cheapest design on the surrogate.
"""
