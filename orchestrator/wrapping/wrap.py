"""`init` from start to end: survey a deck, choose its parameters, and write the study."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from orchestrator.errors import InputError, first_few
from orchestrator.solving.adapter_for_init import Survey
from orchestrator.solving.files import file_digest, replacing
from orchestrator.solving.registry import find_adapter
from orchestrator.wrapping.detection import detect_solver, find_surveyor, open_deck
from orchestrator.wrapping.layout import Layout, add_further_files, lay_out
from orchestrator.wrapping.originals import Originals
from orchestrator.wrapping.starter import starter_study
from orchestrator.wrapping.templating import Mesh
from orchestrator.wrapping.trial_render import renderable
from orchestrator.wrapping.variable_choice import Parameter, choose

STUDY = "study.yaml"

Content = Callable[[], Iterable[bytes]]


@dataclass(frozen=True)
class Wrapped:
    """What `init` made of a deck."""

    solver: str
    study: Path
    files: list[Path]
    """All that was written, the study last."""
    parameters: list[Parameter]
    survey: Survey


def wrap(deck: Path, out: Path | None = None, solver: str | None = None) -> Wrapped:
    """Write a study and its templates to `out`, or beside the deck. No file is ever replaced."""
    text = open_deck(deck)
    solver = solver.lower() if solver else detect_solver(text)
    surveyor = find_surveyor(solver)
    out = deck.parent if out is None else out
    originals = Originals(find_adapter(solver), deck.parent.resolve())
    survey = surveyor.survey(originals.file(originals.folder / deck.name))
    parameters, notes = choose(survey.quantities.values(), taken=survey.responses)
    survey.notes += notes

    arrange = partial(lay_out, originals, surveyor, out=out.resolve())
    parameters, notes = renderable(parameters, arrange, originals.adapter)
    survey.notes += notes
    layout = arrange(parameters)
    add_further_files(layout, survey.further_files, out.resolve())
    survey.notes += _notes_on(parameters, layout)
    remark = surveyor.remark if solver == surveyor.solver else ""
    study = starter_study(
        name=deck.stem, solver=solver, remark=remark, parameters=parameters, layout=layout, survey=survey
    )
    texts = {**layout.templates, STUDY: study.encode()}
    contents: dict[Path, Content] = {out / name: copy.pieces for name, copy in layout.copies.items()}
    contents |= {out / name: partial(list, [data]) for name, data in texts.items()}
    _write_new(contents)
    return Wrapped(solver, out / STUDY, list(contents), parameters, survey)


def _notes_on(parameters: Sequence[Parameter], layout: Layout) -> Iterable[str]:
    if all(parameter.cov is None for parameter in parameters):
        yield (
            "No value was found to vary, so only the limit scatters. Put {{ x }} in the template for each "
            "uncertain value, and list x under 'variables'."
        )
    if meshes := [name for name, copy in layout.copies.items() if isinstance(copy, Mesh)]:
        listed = first_few(meshes, 3)
        yield f"The bulk of the deck was copied once, to {listed}, so that runs share it and do not render it."


def _write_new(contents: Mapping[Path, Content]) -> None:
    """Nothing is written unless everything can be. A file that is already as it should be is left alone."""
    for path, content in reversed(list(contents.items())):
        if path.is_symlink() or (path.exists() and not _holds(path, content)):
            raise InputError(
                f"{path} is there already, and init replaces no file. Give another folder with --out."
            )
    for path, content in contents.items():
        if path.exists():
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary, temporary.open("wb") as file:
            file.writelines(content())


def _holds(path: Path, content: Content) -> bool:
    digest = hashlib.sha256()
    for piece in content():
        digest.update(piece)
    return path.is_file() and file_digest(path) == digest.hexdigest()
