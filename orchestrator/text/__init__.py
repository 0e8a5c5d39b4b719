"""Text as people and solvers save it: encodings, numbers and tables."""
