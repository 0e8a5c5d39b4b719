"""The driver that joins a method to a model, with its journal and its result."""
