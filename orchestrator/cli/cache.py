import click


@click.command()
def cache() -> None:
    """Not built yet."""
    raise click.UsageError("not built yet")
