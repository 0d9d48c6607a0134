"""The files that `compile` writes, and how they compare with those on disk."""

import difflib
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from nextevent_analysis.execution.packages import PACKAGES, package_files
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.emit.module import BANNER
from nextevent_compiler.pipeline import Compiled
from nextevent_runtime.errors import NexteventError
from nextevent_runtime.program.data_file import MARKER, SUFFIX
from nextevent_runtime.program.files import replacing, writing

Contents = str | bytes  # a module, or its data
RUNTIME = "nextevent_runtime"
# What earlier releases bundled, and this one does not.
RETIRED = """
    arrays command console counters definition engine experiment families files functions inlining
    limits normal parameters queues report results samplers selection settings simulation sources
    streams student summary tabulated timing trace
    native/__init__ native/build native/cache native/containers native/engine native/layout
    native/linker native/lowering native/memory native/pointers native/primitives native/rewrite
    native/runner native/streams native/timing
""".split()  # noqa: SIM905
# Python looks beside a script first, so a module of one of these names would hide the real one.
SHADOWED = {*sys.stdlib_module_names, *PACKAGES, "nextevent", "numpy", "llvmlite", "scipy", "yaml"}


def modules(specs: Sequence[Compiled], folder: Path) -> dict[Path, Contents]:
    owners: dict[str, Compiled] = {}
    for spec in specs:
        name, at, diagnostics = spec.file_name, spec.model.name_at, Diagnostics(spec.source)
        stem = name.removesuffix(".py")
        if not stem:
            raise diagnostics.fatal(
                at, "the model's name cannot be a file's", "use letters and digits"
            )
        if stem in SHADOWED:
            message = f"a module named {name} would hide Python's own '{stem}'"
            raise diagnostics.fatal(
                at, message, f"choose another name, such as 'name: {stem}_model'"
            )
        # Some file systems ignore case.
        if (other := owners.setdefault(name.casefold(), spec)) is not spec:
            raise diagnostics.fatal(
                at, f"{other.source.file} also compiles to {name}", "give each model its own name"
            )
    data = {folder / spec.data_file_name: spec.data for spec in specs if spec.data}
    return {**{folder / spec.file_name: spec.text for spec in specs}, **data}


def bundled_runtime(folder: Path) -> dict[Path, Contents]:
    return {
        folder / name: file.read_text(encoding="utf-8") for name, file in package_files().items()
    }


def bundle_orphans(folder: Path, wanted: Mapping[Path, Contents]) -> list[Path]:
    found = (path for name in PACKAGES for path in (folder / name).rglob("*.py"))
    return sorted(path for path in found if path not in wanted)


def is_retired(folder: Path, path: Path) -> bool:
    """Whether an earlier release bundled it. Any other orphan may be the user's own."""
    return any(path == folder / RUNTIME / f"{name}.py" for name in RETIRED)


def remove(module: Path) -> None:
    """With its bytecode, and with its folder if that leaves it empty."""
    for file in [module, *module.parent.glob(f"__pycache__/{module.stem}.*.pyc")]:
        file.unlink()
    for folder in (module.parent / "__pycache__", module.parent):
        with suppress(OSError):
            folder.rmdir()


def _read(path: Path) -> str | None:
    """Line ends are read as \\n, since git may check a module out with CRLF."""
    return path.read_text(encoding="utf-8", errors="replace") if path.exists() else None


def _holds(path: Path, wanted: Contents | None) -> bool:
    if isinstance(wanted, bytes):
        return path.is_file() and path.read_bytes() == wanted
    return _read(path) == wanted


def is_generated(path: Path) -> bool:
    if path.suffix == SUFFIX and path.is_file():
        with path.open("rb") as file:
            return file.read(len(MARKER)) == MARKER
    text = (_read(path) if path.is_file() else None) or ""
    docstring = text.removeprefix("\ufeff").partition('\n"""\n')[0]
    is_whole = docstring.startswith('"""') and '"""' not in docstring[3:]
    return is_whole and docstring.endswith(f"\n{BANNER}")


def orphans(folder: Path, wanted: Mapping[Path, Contents]) -> list[Path]:
    found = sorted([*folder.glob("*.py"), *folder.glob(f"*{SUFFIX}")])
    return [path for path in found if path not in wanted and is_generated(path)]


def differences(files: Mapping[Path, Contents | None]) -> Iterator[tuple[Path, str, str]]:
    """For each file that is not as it should be: its fault, and a unified diff."""
    for path, wanted in files.items():
        if not _holds(path, wanted):
            fault = "missing" if not path.exists() else "orphaned" if wanted is None else "stale"
            is_data = isinstance(wanted, bytes) or path.suffix == SUFFIX
            yield path, fault, "" if is_data else _diff(path, _read(path), wanted)


def _diff(path: Path, *texts: Any) -> str:
    before, after = ((text or "").splitlines(keepends=True) for text in texts)
    old, new = ("/dev/null" if text is None else path.as_posix() for text in texts)
    lines = difflib.unified_diff(before, after, old, new)
    return "".join(line if line.endswith("\n") else line + "\n" for line in lines)


def refuse_foreign_files(folder: Path, files: Mapping[Path, Contents]) -> None:
    if folder.exists() and not folder.is_dir():
        raise NexteventError(f"{folder} is not a folder")
    marker = _read(folder / RUNTIME / "__init__.py") or ""
    for path in files:
        ours = "API_VERSION" in marker if path.parent != folder else is_generated(path)
        if os.path.lexists(path) and not ours:
            raise NexteventError(
                f"{path} exists, and nextevent did not generate it; move it, rename "
                "the model, or choose another folder with -o"
            )


def write_all(files: Mapping[Path, Contents]) -> list[Path]:
    """Write every changed file beside its target first, so that a full disk replaces none."""
    changed = [path for path, text in files.items() if not _holds(path, text)]
    with ExitStack() as stack:
        for path in changed:
            with writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(replacing(path))
            if isinstance(contents := files[path], bytes):
                file.buffer.write(contents)
            else:
                file.write(contents)
            file.flush()
    return changed
