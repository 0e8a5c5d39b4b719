"""What a deck's property cards are made of, and the names that pre-processors leave in its comments."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...common.numbers import is_number, real
from .cards import Bulk

# The fields that name a material.
_MATERIALS = {
    **dict.fromkeys(["PROD", "PTUBE", "PBAR", "PBARL", "PBEAM", "PBEAML", "PBEND", "PBCOMP", "PBEAM3"], (1,)),
    **dict.fromkeys(
        ["PBMSECT", "PBRSECT", "PSHEAR", "PSOLID", "PLSOLID", "PPLANE", "PLPLANE", "PWELD"], (1,)
    ),
    "PSHELL": (1, 3),
}
_KINDS = {"PROP": "property", "PROPERTY": "property", "MAT": "material", "MATERIAL": "material", "SET": "set"}
_NAMED = re.compile(
    rb"\$(?:HMNAME +(PROP|MAT)S? +(\d+) *\"([^\"\n]*)|HM(SET) +(\d+) +\d+ *\"([^\"\n]*)"
    rb"| Femap[^\n:]* (Property|Material) (\d+) : ([^\n]*))"
)
_NAMED_BY_PATRAN = re.compile(
    rb"\$ (?:Elements and Element (Prop)erties for region|(Material) Record) : ([^\n]*)\n(?:\$[^\n]*\n)*"
    rb"[A-Z0-9]+\*?[ ,\t]+(\d+)"
)


class Laminate(NamedTuple):
    plies: dict[int, int]
    """The material of each ply, by the number that the output gives the ply."""
    theory: str


def number(word: str) -> float:
    return real(word) if is_number(word) else 0.0


def laminates(bulk: Bulk) -> dict[int, Laminate]:
    found = {}
    for words in bulk["PCOMP"].words():
        rows = (words[start : start + 4] for start in range(8, len(words), 4))
        materials = list(_carried(row[0] for row in rows if any(row)))
        materials += materials[::-1] if words[7] == "SYM" else []
        found[int(words[0])] = Laminate(dict(enumerate(materials, start=1)), words[4])
    for words in bulk["PCOMPG"].words():
        plies = [words[start : start + 2] for start in range(8, len(words), 8) if words[start]]
        ids = (int(ply) for ply, _ in plies)
        found[int(words[0])] = Laminate(
            dict(zip(ids, _carried(mid for _, mid in plies), strict=True)), words[4]
        )
    return found


def _carried(materials: Iterator[str]) -> Iterator[int]:
    """A blank material is that of the ply before."""
    last = 0
    for word in materials:
        yield (last := int(word or last))


def materials(bulk: Bulk) -> dict[int, set[int]]:
    """The materials of each property."""
    found = {pid: set(laminate.plies.values()) for pid, laminate in laminates(bulk).items()}
    for name in _MATERIALS.keys() & bulk.names:
        cards = bulk[name]
        columns = (cards.integers(index).tolist() for index in (0, *_MATERIALS[name]))
        found |= {pid: {mid for mid in mids if mid > 0} for pid, *mids in zip(*columns, strict=True)}
    return found


def without_stress_points(bulk: Bulk) -> list[int]:
    """The bars' and beams' properties whose stresses are recovered only on the neutral axis."""
    return [
        int(words[0])
        for name in ("PBAR", "PBEAM")
        for words in bulk[name].words()
        # A PBEAM may leave out its row of points, and go on with a station.
        if (words[8].isalpha() or not any(map(number, words[8:16]))) and any(map(number, words[3:5]))
    ]


def plane_strain(bulk: Bulk) -> dict[int, float | None]:
    """The Poisson's ratio of each shell property in plane strain, or None if its material is not isotropic."""
    ratios = {}
    for words in bulk["MAT1"].words():
        modulus, shear = number(words[1]), number(words[2])
        ratios[words[0]] = (
            modulus / (2 * shear) - 1 if modulus and shear and not words[3] else number(words[3])
        )
    return {int(words[0]): ratios.get(words[1]) for words in bulk["PSHELL"].words() if words[3] == "-1"}


def names(text: bytes) -> dict[tuple[str, str], list[int]]:
    """The ids for each kind and name in upper case, as HyperMesh, Femap and Patran write them."""
    found: dict[tuple[str, str], list[int]] = {}
    listed = [[part for part in match if part] for match in _NAMED.findall(text)]
    listed += [[prop or material, id_, name] for prop, material, name, id_ in _NAMED_BY_PATRAN.findall(text)]
    for kind, id_, *name in listed:
        key = (_KINDS[kind.decode().upper()], b"".join(name).decode("utf-8", "replace").strip().upper())
        found.setdefault(key, []).append(int(id_))
    return found
