"""A result for people to read: terminal, HTML and CSV."""
