"""What a study asks to have read from a run, and the reading of it."""
