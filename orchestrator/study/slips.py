"""Ways of stating a variable that are valid, but are seldom what was meant."""

import math
from collections.abc import Iterator, Mapping

from orchestrator.probability.fitted import BY_MOMENTS
from orchestrator.probability.goodness import kolmogorov_distance
from orchestrator.probability.marginal import Marginal
from orchestrator.probability.vocabulary import BOUNDS, FORMS, MOMENTS
from orchestrator.study.variables import Variable, Variables

_COV_OF_ONE = ("exponential", "expon", "gamma", "weibull")
"""With a coefficient of variation of 1, each of these is the exponential distribution."""
_MOST_CUT_OFF = 0.25
_MOST_CUT_FROM_START = 0.1
"""A lower bound on a distribution that starts somewhere is more easily taken for a shift."""
_ENOUGH_TESTS = 30
_KOLMOGOROV_1_PERCENT = 1.63


def variable_warnings(variables: Variables, marginals: Mapping[str, Marginal | None]) -> Iterator[str]:
    for variable in variables.uncertain:
        marginal = marginals[variable.members[0]]
        assert marginal is not None
        place = variable.entry.source.where(*variable.entry.keys)
        for slips in (_spread, _bounds, _standardised_bounds, _probabilities, _fit):
            yield from (f"{place}: {slip}" for slip in slips(variable, marginal))


def _spread(variable: Variable, marginal: Marginal) -> Iterator[str]:
    name, given = variable.name, marginal.parameters
    cov = 0 if variable.is_percentage("cov") else given.get("cov", 0)
    is_meant = variable.distribution in _COV_OF_ONE or "." in str(variable.entry["cov"].value)
    if cov > 1 or (cov == 1 and not is_meant):
        yield (
            f"the cov of {name} is {cov:g}, which means {100 * cov:g}%. For {cov:g} percent, write {cov:g}%. "
            f"If it is meant, write {100 * cov:g}%."
        )
    if variable.distribution == "lognormal" and (given.get("sigma", 0) > 2 or abs(given.get("mu", 0)) > 35):
        yield (
            f"{name} has a mean of {marginal.parent.mean:.3g} and a standard deviation of {marginal.parent.std:.3g}, "
            "because 'mu' and 'sigma' describe its logarithm. For the variable itself, give 'mean' and 'std'."
        )


def _bounds(variable: Variable, marginal: Marginal) -> Iterator[str]:
    name, given = variable.name, marginal.parameters
    if marginal.is_discrete or not given.keys() & BOUNDS:
        return
    start, end = marginal.parent.family.support()
    is_unplaced = variable.distribution not in FORMS and not given.keys() & {
        "scale",
        "characteristic",
        *MOMENTS,
    }
    spans_other_range = (start, end) != (given.get("lower", start), given.get("upper", end))
    if math.isfinite(end - start) and is_unplaced and spans_other_range:
        own = ", or write 'distribution: triangular' with 'mode'" * (variable.distribution == "triang")
        yield (
            f"{name} lies between {marginal.lower:g} and {marginal.upper:g}: bounds cut '{variable.distribution}', "
            f"and do not stretch it. To stretch it, give 'loc' and 'scale'{own}."
        )
        return
    is_half_normal = variable.distribution == "normal" and math.isclose(marginal.cut_off, 0.5, abs_tol=0.005)
    cuts_start = math.isfinite(start) and given.get("lower", start) > start
    most = _MOST_CUT_FROM_START if cuts_start else _MOST_CUT_OFF
    if marginal.cut_off > most and not is_half_normal:
        draw = marginal.one_draw()
        yield (
            f"the bounds of {name} cut off {marginal.cut_off:.0%} of its distribution, and leave a mean of "
            f"{draw.mean:.4g} and a standard deviation of {draw.std:.4g}. They do not shift or stretch it. For a "
            "variable that lies on its bounds, use 'beta' or 'triangular', or a scipy distribution with 'loc'."
        )


def _standardised_bounds(variable: Variable, marginal: Marginal) -> Iterator[str]:
    given = marginal.parameters
    centre = given.get("loc", given.get("mean", 0))
    if variable.distribution == "truncnorm" and 0 < given["a"] < centre < given["b"]:
        yield (
            f"{variable.name} lies between {marginal.lower:g} and {marginal.upper:g}, because the 'a' and 'b' of "
            "'truncnorm' count standard deviations. For bounds in its own units, write 'distribution: normal' "
            "with 'lower' and 'upper'."
        )


def _probabilities(variable: Variable, marginal: Marginal) -> Iterator[str]:
    """A zero too many in the probability of a rare value hardly shows in the sum."""
    stated = [each for each in marginal.parameters.get("probabilities", ()) if each]
    if stated and (missing := 1 - math.fsum(stated)) > max(min(stated), 1e-12):
        yield (
            f"the probabilities of {variable.name} fall short of 1 by {missing:.3g}, which is more than the "
            f"smallest of them, {min(stated):g}. Check that one."
        )


def _fit(variable: Variable, marginal: Marginal) -> Iterator[str]:
    tests = marginal.parameters.get("data")
    if tests is None:
        return
    name, count = variable.name, len(tests)
    if variable.distribution in BY_MOMENTS and count < _ENOUGH_TESTS:
        yield (
            f"{name} takes its moments from only {count} tests, as if they were exact, so the probability of "
            "failure may be too low. Only 'normal' and 'lognormal' allow for the number of tests."
        )
    draw = marginal.one_draw()
    if outside := [test for test in tests if not draw.lower <= test <= draw.upper]:
        yield f"a test of {name} gave {outside[0]:g}, which its bounds rule out."
    elif kolmogorov_distance(draw, tests) * math.sqrt(count) > _KOLMOGOROV_1_PERCENT:
        yield (
            f"the {count:,} tests of {name} do not fit a {variable.distribution} distribution. "
            "Look for a mistyped result, or choose another distribution."
        )
