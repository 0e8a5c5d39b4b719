"""What `orchestrate init` needs from an LS-DYNA deck: the values to vary and the responses to offer."""
