"""Reading results from the text outputs, binout and d3plot. The adapter enters through `reading`."""
