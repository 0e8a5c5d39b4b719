"""Reading results from binout and the text outputs. The adapter enters through `reading`."""
