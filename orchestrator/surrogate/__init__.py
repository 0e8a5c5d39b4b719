"""Kriging models of a solver's output over its inputs. They know no distribution and no limit state."""
