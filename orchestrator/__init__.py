"""The probability that a finite-element model fails."""
