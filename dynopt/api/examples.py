"""The example models that come with dynopt."""

from collections.abc import Iterator
from pathlib import Path

from dynopt.report.save.files import Writer
from dynopt.report.text import aligned
from dynopt.resources import shipped


def example_table() -> str:
    """Lists each model's file name and title."""
    return aligned(((p.name, _title(p)) for p in _files() if p.suffix == ".dyn"), left=(0, 1))


def copy_examples(folder: Path) -> Iterator[str]:
    """Copies as it is iterated, and yields a warning for each file that is in the way."""
    for path in _files():
        copy = folder / path.name
        if not copy.exists():
            Writer([]).bytes(copy, path.read_bytes())
        elif copy.read_bytes() != path.read_bytes():
            yield f"{copy} differs from the example, and is left as it is."


def _files() -> list[Path]:
    return sorted(path for path in shipped("models").iterdir() if path.is_file())


def _title(path: Path) -> str:
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("* ")
