"""What the commands that take specs share."""

import sys
from collections.abc import Sequence
from pathlib import Path

from nextevent.api import Model, load
from nextevent_runtime.errors import NexteventError

DEFAULT_FOLDER = Path("specs")


def find_specs(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for the .yaml and .yml files directly inside it."""
    found: dict[Path, Path] = {}
    if not paths and not DEFAULT_FOLDER.is_dir():
        raise NexteventError(f"there is no {DEFAULT_FOLDER}/ folder here; name a spec or a folder")
    for path in paths or [DEFAULT_FOLDER]:
        files = [path]
        if path.is_dir():
            files = sorted(
                f
                for f in path.iterdir()
                if f.suffix.lower() in (".yaml", ".yml") and f.name[0] != "."
            )
        for file in files:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def load_and_warn(path: Path) -> Model:
    model = load(path)
    for warning in model.warnings:
        print(warning, file=sys.stderr)
    return model
