"""orchestrate example"""

import shutil
from importlib import resources
from pathlib import Path

import click

from orchestrator.cli.output import PATH, json_option, print_json, print_text
from orchestrator.errors import InputError, did_you_mean


@click.command()
@click.argument("name", required=False)
@click.option("--out", type=PATH, metavar="DIR", help="The folder to make. Default: NAME, in this folder.")
@json_option
def example(name: str | None, out: Path | None, as_json: bool) -> None:
    """Copy a sample model to this folder, or list the samples."""
    home = Path(str(resources.files("orchestrator_sample_models")))
    samples = sorted(study.parent.name for study in home.glob("*/study.yaml"))
    if name is None:
        return print_json({"examples": samples}) if as_json else print_text("\n".join(samples))
    sample = name.lower().replace("-", "_")
    if sample not in samples:
        raise InputError(f"There is no sample '{name}'.{did_you_mean(sample, samples)}")
    target = out or Path(sample)
    files = [path for path in (home / sample).iterdir() if path.is_file()]
    for path in files:
        copy = target / path.name
        if copy.exists() and copy.read_bytes() != path.read_bytes():
            raise InputError(f"{copy} is there already, and differs from the sample. Give another --out.")
    target.mkdir(parents=True, exist_ok=True)
    for path in files:
        if not (target / path.name).exists():
            shutil.copyfile(path, target / path.name)
    study = target / "study.yaml"
    return (
        print_json({"study": str(study)}) if as_json else print_text(f"Copied. Run it: orchestrate {study}")
    )
