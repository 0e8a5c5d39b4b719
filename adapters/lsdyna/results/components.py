"""The components that follow from those which an output holds."""

import numpy as np
from numpy.typing import NDArray

from ...common.tensors import PRINCIPAL, SYNONYMS, TENSOR, mises, principal
from .series import BEAM_FORCES, BEAM_STRESSES, SCALAR, XYZ, Floats, Series


def components_of(series: Series) -> list[str]:
    held = series.components
    derived = ["magnitude"] * (held[-3:] == XYZ)
    if held == TENSOR:
        derived += ["mises"] * (series.result == "stress") + list(PRINCIPAL)
    elif series.result == "stress" and series.family == "beam":
        derived += ["axial"] * ("xx" in held) + ["mises", *PRINCIPAL[::2]] * (held == BEAM_STRESSES)
    return [name for name in (*held, *derived) if name not in SCALAR]


def has_component(series: Series, name: str | None) -> bool:
    return series.components == SCALAR if name is None else SYNONYMS.get(name, name) in components_of(series)


def may_be_plotted(result: str, name: str | None) -> bool:
    """Whether any d3plot could have this component."""
    tensor = (*TENSOR, *SYNONYMS, *PRINCIPAL)
    names = {"stress": (*tensor, "mises"), "strain": tensor, "plastic_strain": (None,), "force": BEAM_FORCES}
    return name in names.get(result, (*XYZ, "magnitude"))


def has_direction(name: str | None) -> bool:
    return name is not None and name not in ("magnitude", "mises", "normal", *PRINCIPAL)


def component(series: Series, name: str | None, values: Floats) -> NDArray[np.float64]:
    """`values` has the held components on its last axis."""
    held = dict(zip(series.components, np.moveaxis(values.astype(np.float64), -1, 0), strict=True))
    name = SYNONYMS.get(name or "", name or SCALAR[0])
    if name in held or name == "axial":
        return np.asarray(held[name if name in held else "xx"])
    if name == "magnitude":
        return np.asarray(np.sqrt(sum(held[axis] ** 2 for axis in XYZ)))
    tensors = np.stack([held.get(part, np.zeros(values.shape[:-1])) for part in TENSOR], axis=-1)
    return mises(tensors) if name == "mises" else principal(PRINCIPAL.index(name), tensors)
