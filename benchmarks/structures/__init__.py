"""Small structures whose output is a whole field, as a solver's is.

A model takes the variables by name, each a number or an array with a value for each sample. It returns its
responses by name, with the places along the last axis.
"""
