"""A table's components: those that it holds, and those that follow from them."""

from collections.abc import Mapping

import numpy as np

from ...common.tensors import PRINCIPAL, SYNONYMS, TENSOR, mises, principal
from .tables import SCALAR, Array, Family, Table

BUSHES = (Family.BUSH, Family.NONLINEAR_BUSH)
OF_BAR = {"axial": "x", "shear1": "y", "shear2": "z", "torque": "rx", "moment2": "ry", "moment1": "rz"}
"""A bar's components, as a bush or a fastener names them. Plane 1 holds the element's x and y axes."""
INVARIANTS = ("mises", *PRINCIPAL)
_RODS = (Family.ROD, Family.NONLINEAR_ROD)
_NORMS = ("magnitude", "shear", "mises")


def components(table: Table) -> list[str]:
    held, derived = table.columns.keys(), []
    if "x" in held:
        derived += ["magnitude", *(OF_BAR if table.result == "force" else ())]
    if table.result == "force" and held & {"shear1", "x"}:
        derived.append("shear")
    if table.result in ("stress", "strain"):
        derived += ["xx"] * (held <= {"axial", "torsion"})
        derived += ["max", "min"] * (table.family in _RODS)
        has_tensor = "xy" in held
        if has_tensor or "max" in held or table.family in _RODS:
            derived += ["mises"] * (table.result == "stress" or has_tensor)
            derived += [name for name in PRINCIPAL if "zx" in held or name != "mid_principal"]
    # In a harmonic cycle every value also takes the opposite sign, and the principal axes turn.
    return [
        name
        for name in dict.fromkeys([*held, *derived])
        if not (table.is_complex and name in (*PRINCIPAL, "min"))
    ]


def canonical(name: str | None) -> str | None:
    return SYNONYMS.get(name or "", name)


def has_component(table: Table, name: str | None) -> bool:
    """A result of one component needs no name for it."""
    if name is None:
        return SCALAR in table.columns or (len(table.columns) == 1 and table.result != "energy")
    return name in components(table)


def component(table: Table, name: str | None) -> Array:
    """A component of a frequency response is still complex, unless it is a peak over the cycle."""
    columns = table.columns
    if name is None:
        return next(iter(columns.values()))
    if name in columns:
        return columns[name]
    if name in OF_BAR:
        return columns[OF_BAR[name]]
    if name in ("xx", "max", "min"):
        return columns["axial"]
    if name not in _NORMS:
        return _principal(name, _tensor(table, columns, name), is_solid="zx" in columns)
    if not table.is_complex:
        return np.sqrt(_square(table, name, columns))
    # The square swings about its mean at twice the frequency. Three phases fix its peak.
    start, eighth, quarter = (
        _square(table, name, {key: (column * turn).real for key, column in columns.items()})
        for turn in np.exp(1j * np.pi * np.array([0, 0.25, 0.5]))
    )
    mean = (start + quarter) / 2
    return np.sqrt(mean + np.hypot(start - mean, eighth - mean))


def _square(table: Table, name: str, columns: Mapping[str, Array]) -> Array:
    if name != "mises":
        parts = "xyz" if name == "magnitude" else "yz" if "y" in columns else ("shear1", "shear2")
        return np.sum([columns[part].astype(float) ** 2 for part in parts], axis=0)
    # Nastran's von Mises strain is two thirds of what the formula for stresses gives.
    return mises(_tensor(table, columns, name)) ** 2 * (4 / 9 if table.result == "strain" else 1)


def _tensor(table: Table, columns: Mapping[str, Array], name: str) -> Array:
    """The six components, with a strain's engineering shears halved."""
    if "max" in columns:
        # A bar's worst recovery point stands for its section. Its shear stresses are not written.
        highest, lowest = columns["max"], columns.get("min", columns["max"])
        columns = {
            "xx": {"max_principal": highest, "min_principal": lowest}.get(
                name, np.maximum(abs(highest), -lowest)
            )
        }
    elif "axial" in columns:
        columns = {"xx": columns["axial"], "xy": columns.get("torsion", np.zeros(len(table)))}
    elif table.family is Family.PANEL:
        columns = {"xy": columns["max_shear"]}
    shear = 0.5 if table.result == "strain" else 1.0
    zeros = np.zeros(len(table))
    return np.stack([columns.get(part, zeros) for part in TENSOR], axis=1) * np.repeat([1, shear], 3)


def _principal(name: str, tensors: Array, *, is_solid: bool) -> Array:
    if is_solid:
        return principal(PRINCIPAL.index(name), tensors)
    xx, yy, zz, xy = tensors.T[:4]
    # As in Nastran's own tables, the zero across a shell in plane stress does not count.
    sign = 1 if name == "max_principal" else -1
    in_plane = (xx + yy) / 2 + sign * np.hypot((xx - yy) / 2, xy)
    return np.where(zz == 0, in_plane, sign * np.maximum(sign * in_plane, sign * zz))
