"""A cached run as the folder that the solver left, with its deck."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from orchestrator.solving.adapter import Outputs
from orchestrator.solving.cache.store import Cache, DamagedEntryError, Entry
from orchestrator.solving.decks.deck import Deck
from orchestrator.solving.decks.inputs import copy_inputs
from orchestrator.solving.files import remove_tree
from orchestrator.solving.registry import find_adapter
from orchestrator.solving.responses.mesh import Mesh
from orchestrator.solving.responses.reading import RunReader


@contextmanager
def unpacked(cache: Cache, entry: Entry, deck: Deck | None = None, name: str = "") -> Iterator[Outputs]:
    """`deck` and its `name` are the run's own, if the caller has them. Raises DamagedEntryError."""
    try:
        folder = Path(tempfile.mkdtemp(dir=cache.folder / "incoming"))
    except OSError:  # The cache may be one that can only be read.
        folder = Path(tempfile.mkdtemp())
    try:
        cache.unpack(entry, folder)
        if deck is None:
            name = entry.deck if cache.unpack_deck(entry, folder) else ""
        else:
            _stage(cache, deck, folder)
        yield Outputs(folder, deck=folder / name if name else None)
    finally:
        remove_tree(folder)


def _stage(cache: Cache, deck: Deck, folder: Path) -> None:
    """Where the run changed one of its inputs, the kept file stands."""
    absent = {name: content for name, content in deck.inputs.items() if not (folder / name).exists()}
    fixed = {name: content for name, content in absent.items() if name in deck.fixed}
    linked = {name: content for name, content in fixed.items() if cache.snapshots.holds(content)}
    cache.snapshots.stage({}, linked, folder)
    copy_inputs({name: content for name, content in absent.items() if name not in linked}, folder)


def cached_mesh(cache: Cache, key: str, deck: Deck | None = None, name: str = "") -> Mesh | None:
    """The mesh of a cached run, if its model has one. Raises DamagedEntryError if the cache lacks the run.

    An entry of format 1 holds no large deck, so pass the run's `deck` and its `name` where they are at hand.
    """
    entry = cache.find(key)
    if entry is None:
        raise DamagedEntryError
    with unpacked(cache, entry, deck, name) as outputs:
        return RunReader(find_adapter(entry.ingredients["program"]["solver"]), outputs).geometry.mesh
