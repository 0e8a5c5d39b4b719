"""From an existing deck to a template and a first study."""
