"""The components that follow from those which an output holds."""

import numpy as np
from numpy.typing import NDArray

from ...common.tensors import PRINCIPAL, TENSOR
from .series import BEAM_STRESSES, SCALAR, XYZ, Floats, Series

_SYNONYMS = {"xz": "zx", "yx": "xy", "zy": "yz"}


def components_of(series: Series) -> list[str]:
    held = series.components
    derived = ["magnitude"] * (held[-3:] == XYZ)
    if held == TENSOR:
        derived += ["mises"] * (series.result == "stress") + list(PRINCIPAL)
    elif series.result == "stress" and series.family == "beam":
        derived += ["axial"] * ("xx" in held) + ["mises", *PRINCIPAL[::2]] * (held == BEAM_STRESSES)
    return [name for name in (*held, *derived) if name not in SCALAR]


def has_component(series: Series, name: str | None) -> bool:
    return series.components == SCALAR if name is None else _SYNONYMS.get(name, name) in components_of(series)


def has_direction(name: str | None) -> bool:
    return name is not None and name not in ("magnitude", "mises", "normal", *PRINCIPAL)


def component(series: Series, name: str | None, values: Floats) -> NDArray[np.float64]:
    """`values` has the held components on its last axis."""
    held = dict(zip(series.components, np.moveaxis(values.astype(np.float64), -1, 0), strict=True))
    name = _SYNONYMS.get(name or "", name or SCALAR[0])
    if name in held or name == "axial":
        return np.asarray(held[name if name in held else "xx"])
    if name == "magnitude":
        return np.asarray(np.sqrt(sum(held[axis] ** 2 for axis in XYZ)))
    xx, yy, zz, xy, yz, zx = (held.get(part, np.zeros(values.shape[:-1])) for part in TENSOR)
    if name == "mises":
        return np.asarray(
            np.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * (xy**2 + yz**2 + zx**2))
        )
    matrices = np.stack([xx, xy, zx, xy, yy, yz, zx, yz, zz], axis=-1).reshape(*xx.shape, 3, 3)
    roots = np.linalg.eigvalsh(np.nan_to_num(matrices, posinf=0, neginf=0))[..., PRINCIPAL.index(name)]
    return np.where(np.isfinite(values).all(axis=-1), roots, np.nan)
