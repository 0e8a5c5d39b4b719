"""The solution sequences of the SOL statement, and the output requests of case control."""

MODES = ("3", "103", "SEMODES", "MODES", "MODAL")
BUCKLING = ("5", "105", "SEBUCKL", "BUCKLING")
NONLINEAR_STATIC = ("106", "NLSTATIC")
NONLINEAR = (*NONLINEAR_STATIC, "129", "NLTRAN", "400", "NONLIN", "401", "402", "600", "601")
STATIC = ("1", "101", "SESTATIC", "SESTATICS", "STATICS", *BUCKLING, *NONLINEAR_STATIC)
TRANSIENT = ("109", "112", "129", "159", "SEDTRAN", "SEMTRAN", "NLTRAN")
COMPLEX = ("107", "108", "110", "111", "145", "146", "SEDFREQ", "SEMFREQ", "SEDCEIG", "SEMCEIG", "SEFLUTTR")

# Nastran reads only the first four letters of a request.
REQUESTS = {
    "DISP": "displacement",
    "VELO": "velocity",
    "ACCE": "acceleration",
    "SPCF": "reaction",
    "STRE": "stress",
    "ELST": "stress",
}
