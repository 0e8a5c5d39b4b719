"""What `orchestrate init` needs from a CalculiX deck: the values to vary and the responses to offer."""
