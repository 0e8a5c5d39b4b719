"""The methods that sample points. Every module here is a method."""
