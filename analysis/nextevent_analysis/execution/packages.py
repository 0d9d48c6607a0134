"""The files that a module runs on."""

from pathlib import Path

import nextevent_runtime

PACKAGES = ("nextevent_runtime", "nextevent_native")


def package_files() -> dict[str, Path]:
    """By their paths in a bundle. The two packages are always installed side by side."""
    root = Path(nextevent_runtime.__file__).parents[1]
    files = {
        file.relative_to(root).as_posix(): file
        for package in PACKAGES
        for pattern in ("*.py", "py.typed")
        for file in (root / package).rglob(pattern)
    }
    return dict(sorted(files.items()))
