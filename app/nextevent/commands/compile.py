"""Write a Python module, NAME.py, for each spec, and NAME.data if it reads long lists.

examples:
  nextevent compile                    specs/ to generated/
  nextevent compile --check            fail if a module is out of date
  nextevent compile bank.yaml -o out --bundle
"""

import argparse
import sys
from pathlib import Path

from nextevent import outputs
from nextevent.commands.guard import guard_files
from nextevent.commands.specs import find_specs
from nextevent.used_files import spec_inputs
from nextevent_compiler.pipeline import Compiled, compile_file
from nextevent_runtime.errors import NexteventError
from nextevent_runtime.program.overwriting import DATA, MODULE, Input, Output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("specs", nargs="*", type=Path, metavar="SPEC|DIR", help="default: specs/")
    add(
        "-o",
        "--output",
        type=Path,
        default=Path("generated"),
        metavar="DIR",
        help="default: generated/",
    )
    add(
        "--check",
        action="store_true",
        help="write nothing; print a diff, and exit 1 for a stale, missing or orphaned module",
    )
    add("--bundle", action="store_true", help="copy the runtime too, so that only NumPy is needed")
    add("--strict", action="store_true", help="fail on warnings too")


def run(arguments: argparse.Namespace) -> int:
    folder, paths = arguments.output, find_specs(arguments.specs)
    specs = [spec for path in paths if (spec := _compile(path, arguments.strict))]
    if len(specs) < len(paths):
        return 1
    files = outputs.modules(specs, folder)
    # Only whole folders of specs can show that a module has lost its spec.
    whole = all(path.is_dir() for path in arguments.specs)
    orphans = outputs.orphans(folder, files) if whole else []
    if not files and not orphans:
        raise NexteventError("found no .yaml or .yml file to compile")
    # A bundled runtime hides the installed one, so it must keep up with the modules beside it.
    if arguments.bundle or (folder / outputs.RUNTIME / "__init__.py").exists():
        files |= outputs.bundled_runtime(folder)
        orphans += outputs.bundle_orphans(folder, files)
    inputs = [source for spec in specs for source in spec_inputs(spec)]
    if arguments.check:
        guard_files(arguments, inputs + [Input("a module to check", path) for path in files])
        faults = list(outputs.differences({**files, **dict.fromkeys(orphans)}))
        for path, fault, diff in faults:
            print(diff, end="")
            fix = "run nextevent compile"
            if fault == "orphaned" and not outputs.is_retired(folder, path):
                fix = _orphan_advice(folder, path, "it")
            print(f"error: {path} is {fault}: {fix}", file=sys.stderr)
        return 1 if faults else 0
    outputs.refuse_foreign_files(folder, files)
    kinds = {path: DATA if isinstance(files[path], bytes) else MODULE for path in files}
    guard_files(arguments, inputs, [Output("compile", *pair) for pair in kinds.items()])
    written = outputs.write_all(files)
    for path in (path for path in files if path.parent == folder):
        print(f"{'wrote' if path in written else 'unchanged'} {path}", file=sys.stderr)
    for path in orphans:
        if outputs.is_retired(folder, path):
            outputs.remove(path)
            print(f"removed {path}", file=sys.stderr)
        else:
            print(f"warning: {_orphan_advice(folder, path, path)}", file=sys.stderr)
    return 0


def _orphan_advice(folder: Path, path: Path, name: object) -> str:
    if path.parent == folder:
        return f"no spec compiles to {name}; delete it"
    return f"the runtime does not include {name}; move or delete it"


def _compile(path: Path, strict: bool) -> Compiled | None:
    try:
        spec = compile_file(path)
    except NexteventError as error:
        print(error, file=sys.stderr)
        return None
    for warning in spec.warnings:
        print(warning, file=sys.stderr)
    return None if strict and spec.warnings else spec
