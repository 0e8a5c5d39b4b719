"""What `orchestrate init` needs from a Nastran deck: the values to vary and the responses to offer."""
