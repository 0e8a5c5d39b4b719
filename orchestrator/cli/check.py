import click


@click.command()
def check() -> None:
    """Not built yet."""
    raise click.UsageError("not built yet")
