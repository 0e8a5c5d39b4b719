"""From templates and values to the input files of one run."""
