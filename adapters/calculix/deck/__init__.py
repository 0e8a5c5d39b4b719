"""The syntax of a CalculiX deck, and how a template's values are written into it."""
