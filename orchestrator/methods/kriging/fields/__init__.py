"""Limit states that are known formulas of learnt responses, so that a `max` or a strength costs no runs.

composition.py applies a formula to arrays of predictions. screening.py finds the places that can govern, and
learner.py fits the surrogate of the fields to those. limit_state.py makes a Gaussian process of the two, as
the rest of the method expects one. places.py gives each place's probability of failure.
"""
