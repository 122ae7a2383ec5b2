from pathlib import Path

import click

from dynopt.cli.shared import FILE, warn
from dynopt.report.save.files import Writer
from dynopt.report.text import aligned
from dynopt.resources import shipped


@click.command()
@click.argument("folder", type=FILE, required=False, metavar="[DIR]")
def examples(folder: Path | None) -> None:
    """List the example models, or copy them to a folder."""
    paths = sorted(path for path in shipped("models").iterdir() if path.is_file())
    for path in paths if folder else ():
        copy = (folder or Path()) / path.name
        if not copy.exists():
            Writer([]).bytes(copy, path.read_bytes())
        elif copy.read_bytes() != path.read_bytes():
            warn([f"{copy} differs from the example, and is left as it is."])
    click.echo(aligned(((p.name, _title(p)) for p in paths if p.suffix == ".dyn"), left=(0, 1)))
    if folder:
        click.echo(f"\nNext: dynopt optimise {folder / 'lyneis.dyn'}")
    else:
        click.echo("\nTo copy them here: dynopt examples .")


def _title(path: Path) -> str:
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("* ")
