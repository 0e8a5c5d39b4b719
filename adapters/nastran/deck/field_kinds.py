"""Which fields of the common bulk data cards are reals, and which are integers."""

from ...common.placeholders import EITHER, INTEGER, REAL

# A letter for each field after the card's name, eight to a line: r real, i integer, ? either or a word.
# What follows a * repeats to the end of the card.
_KINDS = {
    "GRID": "iirrriii",
    "CORD2R CORD2C CORD2S": "ii*r",
    "CROD CTUBE CVISC CSHEAR CTETRA CPENTA CHEXA CPYRAM CELAS1 CELAS3 CDAMP1 CMASS1 SPC1 SPCADD MPCADD": "*i",
    "CONROD": "iiiirrrr",
    "CBAR CBEAM": "iiii?rr?iirrrrrrii",
    "CBUSH": "iiii?rririrrr",
    "CGAP": "iiii?rri",
    "CQUAD4 CQUADR": "iiiiii?r?irrrr",
    "CTRIA3 CTRIAR": "iiiii?r??irrr",
    "CELAS2": "iriiiirr",
    "CELAS4 CDAMP2 CDAMP4 CMASS2 CMASS4": "ir*i",
    "CONM1 CONM2": "iii*r",
    "MAT1": "irrrrrrrrrri",
    "MAT2": "i" + "r" * 15 + "i",
    "MAT3 MAT4 MAT5 MAT8 MAT9 MAT10 MAT11 PGAP FREQ": "i*r",
    "MATS1": "ii?riirr",
    "PROD PTUBE PSHEAR PBAR": "ii*r",
    "PBARL": "ii??????*r",
    # A station's line starts with a word, which is written as it is.
    "PBEAM": "ii*r",
    "PBEAML": "ii??????*r",
    "PSHELL": "iiririrrrri",
    "PCOMP": "irrr?rr?*irr?",
    "PCOMPG": "irrr?rr?*iirr????",
    "PSOLID": "iii",
    "PELAS": "*irrr",
    "PDAMP PMASS TEMPD": "*ir",
    "PVISC": "irr?irr",
    "PBUSH": "i?rrrrrr*??rrrrrr",
    "FORCE MOMENT": "iiirrrr",
    "FORCE1 MOMENT1 FORCE2 MOMENT2": "iir*i",
    "GRAV": "iirrrri",
    "ACCEL1": "iirrrr??*i",
    "RFORCE": "iiirrrrir",
    "PLOAD PLOAD2": "ir*i",
    "PLOAD1": "ii??rrrr",
    "PLOAD4": "iirrrriiirrr",
    "LOAD DLOAD": "ir*ri",
    "SPC SPCD DAREA DELAY DPHASE": "iiiriir",
    "MPC": "iiiriir?*?iiriir?",
    "SLOAD TEMP DEFORM": "i*ir",
    "TEMPP1 TEMPRB": "iirrrr",
    "TIC": "iiirr",
    "TLOAD1": "ii??irr",
    "TLOAD2": "ii??rrrrrrrr",
    "TSTEP": "iiri????*?iri????",
    "TSTEPNL": "iiri?ii?rrr",
    "NLPARM": "iir?ii??rrr",
    "EIGRL": "irriiir",
    "EIGR EIGB": "i?rrii",
    "FREQ1 FREQ2": "irri",
    "TABLED1 TABLEM1 TABLES1 TABDMP1 TABRND1": "i???????*r",
    "TABLED2 TABLEM2 TABLED3 TABLEM3 TABLED4 TABLEM4": "irrrr???*r",
    "NSM1 NSML1": "i?r*i",
    "DESVAR": "i?rrrri",
}
_BY_CARD = {name: kinds for names, kinds in _KINDS.items() for name in names.split()}
_PARAMETERS = dict.fromkeys(
    ["WTMASS", "G", "W3", "W4", "K6ROT", "SNORM", "MAXRATIO", "LFREQ", "HFREQ", "TABS", "SIGMA"], REAL
) | dict.fromkeys(["POST", "GRDPNT", "LGDISP", "COUPMASS", "LMODES", "INREL", "BAILOUT"], INTEGER)


def field_kind(card: str, field: int) -> str:
    """The kind of a card's data field, counted from 0 through its continuation lines."""
    first, _, repeated = _BY_CARD.get(card, "").partition("*")
    if field < len(first):
        return first[field]
    return repeated[(field - len(first)) % len(repeated)] if repeated else EITHER


def parameter_kind(name: str) -> str:
    return _PARAMETERS.get(name, EITHER)
