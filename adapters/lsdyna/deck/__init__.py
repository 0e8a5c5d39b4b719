"""The syntax of an LS-DYNA deck: writing a template's values into it, and reading the model from it."""
