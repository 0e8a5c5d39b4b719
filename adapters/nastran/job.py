"""Which files of a folder are a Nastran run's outputs."""

from dataclasses import dataclass
from pathlib import Path

from orchestrator.errors import InputError
from orchestrator.solving.adapter import LOG, Outputs

from ..common.scanning import head

DECK_SUFFIXES = (".bdf", ".dat", ".nas")
_LOGS = (".log", ".err", ".f04")
_RESULTS = (".f06", ".pch", ".op2", ".h5")


@dataclass(frozen=True)
class Job:
    f06: Path | None
    punch: Path | None
    op2: Path | None
    hdf5: Path | None
    logs: tuple[Path, ...]
    """Standard output and the other files of messages."""
    deck: Path | None

    @property
    def results(self) -> list[Path]:
        return [path for path in (self.f06, self.punch, self.op2, self.hdf5) if path]


def kind_of(path: Path) -> str:
    """The file's type, judged by its suffix if that is known, and otherwise by its first bytes."""
    if path.suffix.lower() in (*_RESULTS, *_LOGS, *DECK_SUFFIXES):
        return path.suffix.lower()
    if path.suffix.lower() in (".xdb", ".master", ".dball", ".op4", ".neu"):
        raise InputError(f"{path.name} is of a kind that is not read. Name an F06, punch, OP2 or HDF5 file.")
    start = head(path)
    if start.startswith(b"\x89HDF"):
        return ".h5"
    if b"\0" in start[:8]:
        return ".op2"
    return ".pch" if start.startswith(b"$") else ".f06"


def find_job(outputs: Outputs) -> Job:
    """A run's files share their stem, and may be in either letter case."""
    files = sorted(path for path in outputs.folder.iterdir() if path.is_file())
    stem = (
        outputs.file.stem if outputs.file and outputs.file.name != LOG else _stem_of_run(files, outputs.deck)
    )
    found = {path.suffix.lower(): path for path in files if path.stem.lower() == stem.lower()}
    if outputs.file:
        found[kind_of(outputs.file)] = outputs.file
    logs = [path for path in files if path.name == LOG] + [found[kind] for kind in _LOGS if kind in found]
    deck = outputs.deck or next((found[kind] for kind in DECK_SUFFIXES if kind in found), None)
    return Job(found.get(".f06"), found.get(".pch"), found.get(".op2"), found.get(".h5"), tuple(logs), deck)


def _stem_of_run(files: list[Path], deck: Path | None) -> str:
    decks = {deck.stem} if deck else {path.stem for path in files if path.suffix.lower() in DECK_SUFFIXES}
    for kinds in (_RESULTS[:1], _RESULTS[1:], _LOGS):
        stems = {path.stem for path in files if path.suffix.lower() in kinds and path.name != LOG}
        stems = stems & decks or stems
        if len(stems) > 1 and kinds is not _LOGS and not (decks and kinds != (".f06",)):
            names = ", ".join(sorted(stems)[:5])
            raise InputError(f"{files[0].parent} holds several runs ({names}). Name one file.")
        if stems:
            return min(stems)
    return ""
