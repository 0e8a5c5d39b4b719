"""orchestrate cache"""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from orchestrator.cli.output import PATH, cache_option, json_option, print_json, print_text
from orchestrator.errors import InputError
from orchestrator.text.printable import size_in_words

if TYPE_CHECKING:
    from orchestrator.solving.cache.store import Cache

_place = click.argument("place", type=PATH, required=False)


class _InfoByDefault(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        named = [word for word in args if word in self.commands][:1]
        if not named and {"--help", "-h"} & set(args):
            return super().parse_args(ctx, args)
        return super().parse_args(ctx, [*(named or ["info"]), *(word for word in args if word not in named)])


@click.group(cls=_InfoByDefault)
def cache() -> None:
    """Show, verify, prune or explain the cache.

    PLACE is a cache folder or a study file. Default: the cache in this folder.
    """


@cache.command()
@_place
@cache_option
@json_option
def info(place: Path | None, cache: Path | None, as_json: bool) -> None:
    """Show its size (the default)."""
    from orchestrator.solving.cache.maintenance import describe

    found = describe(_open(cache or place))
    hours = found["solver_seconds"] / 3600
    text = f"{found['folder']}: {found['entries']:,} runs in {size_in_words(found['bytes'])}, {hours:.2g} h of solving"
    return print_json(found) if as_json else print_text(text)


@cache.command()
@_place
@cache_option
@json_option
def verify(place: Path | None, cache: Path | None, as_json: bool) -> None:
    """Check every entry, and remove the damaged ones."""
    from orchestrator.solving.cache import maintenance

    found = maintenance.verify(_open(cache or place))
    lines = [f"{found['entries']:,} entries checked, {len(found['damaged'])} damaged"]
    lines += [f"  removed {key}" for key in found["damaged"]]
    return print_json(found) if as_json else print_text("\n".join(lines))


@cache.command()
@_place
@click.option("--older-than", metavar="TIME", help="Remove runs solved longer ago, such as 30d.")
@click.option("--max-size", metavar="SIZE", help="Remove the oldest runs until the rest fit, such as 5GB.")
@cache_option
@json_option
def prune(
    place: Path | None, older_than: str | None, max_size: str | None, cache: Path | None, as_json: bool
) -> None:
    """Free disk space. With no limit, only damaged and left-over files are removed."""
    from orchestrator.solving.cache import maintenance
    from orchestrator.text.typed_numbers import parse_bytes, parse_seconds

    found = maintenance.prune(
        _open(cache or place),
        older_than=_parsed("--older-than", _with_unit(older_than), parse_seconds),
        max_size=_parsed("--max-size", max_size, parse_bytes),
    )
    freed = size_in_words(found["bytes_freed"])
    text = f"Removed {found['removed']:,} runs and freed {freed}; {found['entries']:,} remain"
    return print_json(found) if as_json else print_text(text)


@cache.command()
@click.argument("key")
@_place
@cache_option
@json_option
def explain(key: str, place: Path | None, cache: Path | None, as_json: bool) -> None:
    """Show what went into a KEY. Its first few characters will do."""
    from orchestrator.solving.cache import maintenance

    found = maintenance.explain(_open(cache or place), key)
    lines = [f"key: {found['key']}", f"outcome: {found['outcome']}", f"kept in: {found['folder']}"]
    lines += ["The key is the SHA-256 of:", *_outline(found["ingredients"], "  ")]
    return print_json(found) if as_json else print_text("\n".join(lines))


def _open(place: Path | None) -> "Cache":
    from orchestrator.solving.cache.store import DEFAULT_FOLDER, Cache

    place = place or Path()
    for folder in (place, (place.parent if place.is_file() else place) / DEFAULT_FOLDER):
        if (folder / "runs").is_dir() and (folder / "incoming").is_dir():
            return Cache(folder.absolute())
    raise InputError(
        f"There is no cache at {place.absolute()}. Name a study file, or the folder given to --cache."
    )


def _with_unit(age: str | None) -> str | None:
    """A bare 30 would be seconds, and would empty the cache of someone who meant days."""
    if age and age.strip("0. ") and age.strip().replace(".", "").isdigit():
        raise InputError(f"--older-than {age}: give a unit, such as {age}d or {age}h.")
    return age


def _parsed(flag: str, text: str | None, parse: Callable[[str], Any]) -> Any:
    try:
        return None if text is None else parse(text)
    except ValueError as error:
        raise InputError(f"{flag} {text}: {error}.") from None


def _outline(facts: Mapping[str, Any], indent: str) -> Iterator[str]:
    for name, fact in facts.items():
        if fact and isinstance(fact, Mapping):
            yield f"{indent}{name}:"
            yield from _outline(fact, indent + "  ")
        elif fact:
            yield f"{indent}{name}: {' '.join(map(str, fact)) if isinstance(fact, list) else fact}"
