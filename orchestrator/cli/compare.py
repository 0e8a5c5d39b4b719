import click


@click.command()
def compare() -> None:
    """Not built yet."""
    raise click.UsageError("not built yet")
