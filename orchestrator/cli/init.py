import click


@click.command()
def init() -> None:
    """Not built yet."""
    raise click.UsageError("not built yet")
