"""A study file, read into a validated and frozen Study."""
