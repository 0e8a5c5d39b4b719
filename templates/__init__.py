"""Jinja macros for each solver's cards, the starter study and the report page."""
