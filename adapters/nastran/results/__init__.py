"""Reading results from the F06, punch and OP2 files. The adapter enters through `reading`."""
