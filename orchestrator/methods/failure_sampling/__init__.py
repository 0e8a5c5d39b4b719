"""The method fs, and its parts."""
