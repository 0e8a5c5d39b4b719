"""The syntax of a Nastran deck, and how a template's values are written into it."""
