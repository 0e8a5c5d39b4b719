"""Reading results from the .dat and .frd files. The adapter enters through `reading`."""
