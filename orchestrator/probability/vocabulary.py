"""The names of the distributions and their parameters, and what to say of other names for them."""

import re
from collections.abc import Collection

from orchestrator.errors import is_typing_slip

BOUNDS = ("lower", "upper")
MOMENTS = ("mean", "std", "cov")
LISTS = ("data", "values", "probabilities")
OF_ANY = ("largest_of", "characteristic", "fractile")
"""Every distribution takes these, and the bounds."""

_BY_MOMENTS = ("mean std", "mean cov", "characteristic fractile std", "characteristic fractile cov")
_FORMS = {
    **dict.fromkeys(("normal", "gumbel", "gumbel_min", "weibull", "gamma"), (*_BY_MOMENTS, "data")),
    "lognormal": (*_BY_MOMENTS, "mu sigma", "median cov", "median sigma", "data"),
    "exponential": ("mean", "characteristic fractile", "data"),
    "uniform": ("lower upper", *_BY_MOMENTS),
    "beta": tuple(f"{form} lower upper" for form in _BY_MOMENTS),
    "triangular": ("lower mode upper",),
    "gev": ("loc scale xi",),
    "discrete": ("values probabilities",),
    "poisson": ("mean",),
    "binomial": ("n p",),
    "deterministic": ("value",),
}
FORMS = {name: tuple(tuple(form.split()) for form in forms) for name, forms in _FORMS.items()}
"""For each distribution that is not scipy's, the sets of parameters that define it."""
ALSO_IN_SCIPY = ("gamma", "beta", "uniform")
"""scipy.stats has the same names for these, so they take its parameters too."""
SCIPY_KEYS = ("a", "b", "loc", "scale")

_TO_WRITE = {
    "gauss gaussian": "'normal'",
    "gumbelmax gumbelmaxima gumbelmaximum gumbellargest ev1max type1max typeilargest": "'gumbel'",
    "gumbelminima gumbelminimum gumbelsmallest ev1min type1min typeismallest": "'gumbel_min'",
    "ev1 evi type1 typei extreme extremevalue": "'gumbel' for maxima, 'gumbel_min' for minima, or 'gev'",
    "generalizedextremevalue generalisedextremevalue gevmax": "'gev', with 'loc', 'scale' and 'xi'",
    "frechet ev2 type2": "'invweibull', which is scipy's name for it, or 'gev'",
    "gpd generalizedpareto generalisedpareto": "'genpareto', whose 'c' is the usual xi",
    "weibull3 weibull3p": "'weibull_min', with the shape 'c', the lower end 'loc', and 'scale'",
    "lognormal3 shiftedlognormal": "'lognorm', with the lower end 'loc', and 'mean' and 'std'",
    "shiftedexponential": "'expon', with 'loc' and 'scale'",
    "truncatednormal truncnormal": "'normal', with 'lower' or 'upper'",
    "student studentt studentst": "'t', with 'df'",
    "triangle": "'triangular'",
    "rectangular": "'uniform'",
    "constant const fixed det dirac": "'deterministic', with 'value'",
    "binom": "'binomial', with 'n' and 'p'",
    "bernoulli": "'binomial', with 'n: 1' and 'p'",
    "categorical choice table randint discreteuniform geom geometric nbinom hypergeom": (
        "'discrete', with 'values' and 'probabilities'"
    ),
    "empirical histogram kde data sample samples": (
        "'normal' or 'lognormal' with 'data', which fits the tests and has a tail beyond them"
    ),
}
_OTHER_DISTRIBUTIONS = {name: advice for names, advice in _TO_WRITE.items() for name in names.split()}
_SAME_QUANTITY = {
    "lower": "min minimum low lowerbound lb",
    "upper": "max maximum high upperbound ub",
    "std": "sd stdev stddev stdv standarddeviation",
    "cov": "cv coefficientofvariation",
    "mean": "average avg",
    "fractile": "quantile percentile",
    "characteristic": "char characteristicvalue",
    "largest_of": "largestof maxof maximumof",
    "loc": "location",
    "mode": "peak mostlikely",
    "probabilities": "probability probs weights",
}
_LOGARITHM = "'mu' and 'sigma' are the mean and the standard deviation of the logarithm."
_OWN_ADVICE = {
    ("lognormal", "lambda lam zeta xi mulog sigmalog meanlog sdlog logmean logstd s"): _LOGARITHM,
    ("lognormal", "shape scale loc"): "For scipy's parameters, write 'distribution: lognorm'.",
    ("weibull", "shape scale loc k c"): "For the shape 'c' and 'scale', write 'distribution: weibull_min'.",
    ("gumbel", "shape scale loc mode"): "For scipy's 'loc' and 'scale', write 'distribution: gumbel_r'.",
    ("gumbel_min", "shape scale loc mode"): "For scipy's 'loc' and 'scale', write 'distribution: gumbel_l'.",
    ("exponential", "shape scale loc"): "For scipy's parameters, write 'distribution: expon'.",
    ("gamma", "shape k alpha"): "Its shape is 'a', beside 'scale'.",
    ("beta", "shape alpha beta"): "Its shapes are 'a' and 'b'.",
    ("gev", "shape c k"): "Its shape is 'xi', positive for a heavy tail, which is minus scipy's 'c'.",
    ("genextreme", "xi shape"): "Its 'c' is minus the usual xi. 'distribution: gev' takes 'xi' itself.",
}


def own_name(typed: str) -> str:
    """A name in FORMS may be typed with blanks or hyphens, as in Log-normal."""
    name = typed.strip().lower()[:100]
    return next((own for own in FORMS if _joined(own) == _joined(name)), name)


def keys_of(name: str) -> tuple[str, ...]:
    """The parameters that a distribution in FORMS takes."""
    own = [key for form in FORMS[name] for key in form] + list(MOMENTS) * (name == "exponential")
    return tuple(dict.fromkeys([*own, *BOUNDS, *OF_ANY] if name != "deterministic" else own))


def forms_in_words(name: str) -> str:
    forms = [" and ".join(f"'{key}'" for key in form) for form in FORMS[name] if "fractile" not in form]
    return "; or ".join(forms)


def distribution_hint(name: str, in_scipy: Collection[str]) -> str:
    """A sentence, with a space before it. Names that are merely alike are often other distributions."""
    if advice := _OTHER_DISTRIBUTIONS.get(_joined(name)):
        return f" Write {advice}."
    for known in (FORMS, in_scipy):
        if len(alike := [other for other in known if is_typing_slip(name, other)]) == 1:
            return f" Did you mean '{alike[0]}'?"
    return f" Known: {', '.join(FORMS)}, and the continuous distributions of scipy.stats."


def parameter_hint(name: str, key: str, known: Collection[str]) -> str:
    """A sentence, with a space before it. It offers another key only if that is the same quantity."""
    word = _joined(key.lower())
    for (distribution, words), advice in _OWN_ADVICE.items():
        if distribution == name and word in words.split():
            return f" {advice}"
    for other in known:
        if word in _SAME_QUANTITY.get(other, "").split() or is_typing_slip(key, other):
            return f" Did you mean '{other}'?"
    if word == "sheet":
        return " Name a workbook's sheet after its file, as in tests.xlsx:Cores."
    if word in ("var", "variance") and "std" in known:
        return " Give 'std', which is the root of the variance."
    if name in FORMS:
        return f" '{name}' takes {forms_in_words(name)}."
    return f" Known: {', '.join(known)}."


def _joined(name: str) -> str:
    return re.sub(r"[\W_]", "", name)
