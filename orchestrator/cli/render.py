"""orchestrate render"""

from pathlib import Path

import click

from orchestrator.cli.output import PATH, json_option, print_json, print_text
from orchestrator.errors import InputError, did_you_mean


@click.command()
@click.argument("study", type=PATH)
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="A value in place of the mean.")
@click.option("--out", type=PATH, required=True, metavar="DIR", help="The folder to write to.")
@json_option
def render(study: Path, settings: tuple[str, ...], out: Path, as_json: bool) -> None:
    """Write the deck at the means, without running it."""
    from orchestrator.campaign.loading import make_model_spec, open_study
    from orchestrator.campaign.preflight import mean_values
    from orchestrator.solving.decks.inputs import copy_inputs
    from orchestrator.text.typed_numbers import parse_number

    loaded = open_study(study)
    model_spec = make_model_spec(loaded)
    if model_spec is None:
        raise InputError(f"{study.name} has no model, so there is no deck to render.")
    given: dict[str, float] = {}
    for setting in settings:
        name, _, text = (part.strip() for part in setting.partition("="))
        known = [*loaded.space.names, *loaded.groups, *loaded.constants]
        if name not in known:
            raise InputError(
                f"--set {setting}: '{name}' is no variable or constant.{did_you_mean(name, known)}"
            )
        try:
            number = parse_number(text)
        except ValueError as error:
            raise InputError(f"--set {setting}: {error}. Write it as {name}=41.5.") from None
        is_whole = isinstance(loaded.constants.get(name), int) and number.is_integer()
        given.update(dict.fromkeys(loaded.groups.get(name, [name]), int(number) if is_whole else number))
    # A variable whose mean is a constant follows it, as it does in a sweep or a design.
    changed = loaded.with_constants({name: given[name] for name in given.keys() & loaded.constants.keys()})
    following = {name: value for name, value in changed.constants.items() if value != loaded.constants[name]}
    values = mean_values(changed) | following | given
    deck = model_spec.deck(values)
    if model_spec.decks.would_overwrite(deck, out):
        raise InputError(f"--out {out} would overwrite the model's own files. Give an empty folder.")
    copy_inputs(deck.inputs, out)
    files = [str(out / name) for name in deck.inputs]
    if as_json:
        print_json({"files": files, "values": values})
    else:
        print_text("\n".join(f"Wrote {file}" for file in files))
