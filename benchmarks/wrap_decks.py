"""Whether existing decks come through `init` and `render` unchanged.

    python benchmarks/wrap_decks.py FOLDER --solver calculix [--solve] [--keep DIR]

Decks are read before and after, Nastran's by pyNastran and LS-DYNA's by dynars, and every field is compared. Each
variable is then raised by a tenth, and the fields that move are listed by the variable's name. With --solve,
CalculiX decks are solved before and after, under a Unix limit on CPU time, and their outputs are compared.
"""

import argparse
import contextlib
import gzip
import io
import re
import resource
import shutil
import subprocess
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.campaign.loading import make_model_spec, open_study
from orchestrator.campaign.preflight import mean_values
from orchestrator.errors import OrchestratorError
from orchestrator.solving.adapter import LOG, Outputs
from orchestrator.solving.decks.inputs import copy_inputs
from orchestrator.solving.registry import find_adapter
from orchestrator.solving.responses.reading import read_response
from orchestrator.wrapping.detection import find_surveyor
from orchestrator.wrapping.wrap import Wrapped, wrap

SECONDS = 10

Fields = dict[tuple[str, Any], Any]
"""A deck's values, by the name of their kind of field and by their place."""


def calculix_lines(deck: Path, folder: Path) -> Iterator[str]:
    for line in deck.read_text("latin-1").replace(" ", "").replace("\t", "").splitlines():
        if line.upper().startswith("*INCLUDE"):
            yield from calculix_lines(folder / line.partition("=")[2].strip('"'), folder)
        elif line and not line.startswith("**"):
            yield line.upper()


def calculix_fields(deck: Path) -> Fields:
    fields: Fields = {}
    keyword = ""
    for number, line in enumerate(calculix_lines(deck, deck.parent)):
        keyword = line.partition(",")[0] if line.startswith("*") else keyword
        for index, text in enumerate([line] if keyword in ("*NODE", "*ELEMENT") else line.split(",")):
            is_real = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([ED][-+]?\d+)?", text)
            fields[f"{keyword}[{index}]", number] = float(text.replace("D", "E")) if is_real else text
    return fields


def nastran_fields(deck: Path) -> Fields:
    from pyNastran.bdf.bdf import read_bdf

    model = read_bdf(str(deck), xref=False, validate=False, debug=None, encoding="latin-1")
    fields: Fields = {
        ("control", 0): model.executive_control_lines,
        ("control", 1): str(model.case_control_deck),
    }
    fields["counts", 0] = dict(model.card_count)
    for group in (name for name in model._slot_to_type_map if isinstance(getattr(model, name, None), dict)):
        for key, held in getattr(model, group).items():
            for order, card in enumerate(held if isinstance(held, list) else [held]):
                raw = card.raw_fields() if hasattr(card, "raw_fields") else [group]
                fields |= {
                    (f"{raw[0]}[{index}]", (group, key, order)): each for index, each in enumerate(raw)
                }
    return fields


def lsdyna_fields(deck: Path) -> Fields:
    """Values are sorted, since dynars lists a mesh that was moved to an include after the root's keywords."""
    import dynars

    model = dynars.parse_deck(str(deck))
    by_name = defaultdict(list)
    for keyword in (keyword for file in model.files() for keyword in file.keywords()):
        by_name[keyword.name.upper().removesuffix("_TITLE").removesuffix("_ID")].append(keyword)
    fields: Fields = {}
    for name in by_name.keys() - {name for name in by_name if name.startswith("INCLUDE")}:
        fields[name, "count"] = len(by_name[name])
        with contextlib.suppress(KeyError):  # dynars does not know the keyword.
            for column, rows in model.table(name).items():
                values = [*np.asarray(rows).tolist(), *(keyword.field(column) for keyword in by_name[name])]
                is_factor = column == "SF"  # LS-DYNA takes a scale factor of 0 or blank for 1.
                fields[f"{name}.{column}", 0] = sorted(
                    repr(each or 1.0 if is_factor else each) for each in values
                )
    return fields


READERS: dict[str, Callable[[Path], Fields]] = {
    "calculix": calculix_fields,
    "nastran": nastran_fields,
    "lsdyna": lsdyna_fields,
}


def read_quietly(solver: str, deck: Path) -> Fields | None:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(Exception):
        return READERS[solver](deck)
    return None


def differing(first: Fields, second: Fields | None) -> set[str]:
    if second is None:
        return {"unreadable"}
    return {key[0] for key in first.keys() | second.keys() if repr(first.get(key)) != repr(second.get(key))}


def solve(folder: Path, seconds: int) -> None:
    with (folder / LOG).open("wb") as log:
        subprocess.run(
            [find_adapter("calculix").find_executable() or "ccx", "-i", "job"],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds)),
        )


def printed(folder: Path) -> bytes:
    """The .dat and the numbers of the .frd, or nothing if the job did not finish."""
    if b"Job finished" not in (folder / LOG).read_bytes():
        return b""
    dat, frd = (
        path.read_bytes() if path.exists() else b"" for path in (folder / "job.dat", folder / "job.frd")
    )
    return (dat + b"".join(re.findall(rb"(?m)^ -[12].*", frd.partition(b"1PSTEP")[2]))).strip()


def solve_original(deck: Path, folder: Path) -> bytes:
    if not (folder / LOG).exists():
        folder.mkdir(parents=True, exist_ok=True)
        text = deck.read_bytes()
        (folder / "job.inp").write_bytes(text)
        for other in deck.parent.iterdir():
            if other.is_file() and other.name.encode() in text:
                shutil.copy(other, folder)
        solve(folder, SECONDS)
    return printed(folder)


def renderings(wrapped: Wrapped, scratch: Path) -> Iterator[tuple[str, Path]]:
    """The root deck at the means, and then with each variable raised."""
    study = open_study(wrapped.study)
    model_spec, means = make_model_spec(study), mean_values(study)
    assert model_spec is not None
    yield "", _written(model_spec, means, scratch / "means")
    for index, each in enumerate(each for each in wrapped.parameters if each.cov):
        yield (
            each.quantity.symbol,
            _written(model_spec, means | {each.name: 1.1 * each.value}, scratch / str(index)),
        )


def _written(model_spec: Any, values: dict[str, float], folder: Path) -> Path:
    copy_inputs(model_spec.deck(values).inputs, folder)
    return folder / model_spec.decks.name


def response_trouble(wrapped: Wrapped, folder: Path) -> str:
    if wrapped.survey.missing_request:
        return "no response to suggest"
    try:
        read_response(
            find_adapter(wrapped.solver), Outputs(folder), next(iter(wrapped.survey.responses.values()))
        )
    except OrchestratorError as error:
        return f"suggested response unread: {str(error)[:150]}"
    return ""


def measure(
    deck: Path, solver: str, kept: Path | None, scratch: Path, moved: dict[str, set[str]]
) -> list[str]:
    """What happened to one deck, the verdict first. It is solved if there is a folder to keep its output in."""
    before = solve_original(deck, kept) if kept else read_quietly(solver, deck)
    if not before:
        return ["not counted"]
    try:
        wrapped = wrap(deck, scratch / "study")
        (_, central), *raised = renderings(wrapped, scratch)
    except OrchestratorError as error:
        return [f"refused: {error}"]
    if wrapped.solver != solver:
        return [f"taken for {wrapped.solver}"]
    fields = read_quietly(solver, central)
    if isinstance(before, bytes):
        assert kept is not None
        solve(central.parent, 3 * SECONDS)
        findings = [
            "same" if printed(central.parent) == before else "different",
            response_trouble(wrapped, kept),
        ]
    else:
        findings = [f"different: {sorted(changed)}" if (changed := differing(before, fields)) else "same"]
    for symbol, path in raised:
        changed = differing(fields or {}, read_quietly(solver, path))
        moved[symbol] |= changed
        findings.append("" if changed else f"variable moves no field: {symbol}")
    return list(filter(None, [*findings, "" if raised else "no variable"]))


def unpacked(folder: Path, scratch: Path) -> Path:
    """Debian compresses its larger decks."""
    if not any(folder.rglob("*.gz")):
        return folder
    copy = Path(shutil.copytree(folder, scratch / "decks"))
    for path in list(copy.rglob("*.gz")):
        path.with_suffix("").write_bytes(gzip.decompress(path.read_bytes()))
    return copy


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--solver", choices=READERS, required=True)
    parser.add_argument("--solve", action="store_true", help="compare CalculiX's outputs, and not its decks")
    parser.add_argument("--keep", type=Path, help="where the originals' outputs are kept for the next time")
    parser.add_argument("--match", default="", help="a regular expression for the decks' paths")
    options = parser.parse_args()
    solves = options.solve and options.solver == "calculix"
    tally: Counter[str] = Counter()
    moved: dict[str, set[str]] = defaultdict(set)
    with tempfile.TemporaryDirectory() as temporary:
        folder = unpacked(options.folder, Path(temporary))
        for deck in sorted(folder.rglob("*")):
            name = deck.relative_to(folder)
            if deck.suffix.lower() in find_surveyor(options.solver).suffixes and re.search(
                options.match, str(name)
            ):
                kept = (options.keep or Path(temporary, "kept")) / name.with_suffix("")
                with tempfile.TemporaryDirectory() as scratch:
                    findings = measure(deck, options.solver, kept if solves else None, Path(scratch), moved)
                tally.update({finding.partition(":")[0] for finding in findings})
                print(f"{name}: {'; '.join(findings)}", flush=True)
    print("\nFields that move with each kind of variable:")
    print("\n".join(f"  {symbol}: {' '.join(sorted(fields))}" for symbol, fields in sorted(moved.items())))
    print("\n".join(["\nDecks:", *(f"  {count:4}  {finding}" for finding, count in tally.most_common())]))


if __name__ == "__main__":
    main()
