"""The syntax of an LS-DYNA deck, and how a template's values are written into it."""
