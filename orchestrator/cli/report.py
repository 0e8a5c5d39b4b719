import click


@click.command()
def report() -> None:
    """Not built yet."""
    raise click.UsageError("not built yet")
