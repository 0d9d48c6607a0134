"""Where run, compare and select carry out their study and write its results."""

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from nextevent.api import open_study
from nextevent.commands.guard import guard_files
from nextevent.commands.specs import load_and_warn
from nextevent.commands.study_options import keywords
from nextevent.commands.study_views import Views
from nextevent.used_files import study_outputs
from nextevent_analysis.execution.resuming import offering_resume
from nextevent_analysis.results.formats import FORMATS
from nextevent_analysis.results.run import Results
from nextevent_analysis.studies.study import Study
from nextevent_runtime.errors import printable


def conduct(
    kind: str,
    procedure: Callable[[Study], Results],
    paths: Sequence[str],
    arguments: argparse.Namespace,
) -> int:
    models = [load_and_warn(Path(path)) for path in paths]
    study = open_study(kind, models, keywords(arguments))
    options, file = study.options, study.options.output
    inputs = [source for model in models for source in model._inputs]
    guard_files(arguments, inputs, study_outputs(options))
    if options.resume and file is not None and not Path(file).exists():
        print(f"warning: there is no {file} to resume, so this starts afresh", file=sys.stderr)
    views = Views(study, models, arguments)
    views.before_run()
    with offering_resume(file, bool(options.trace or options.records)):
        results = study.conduct(procedure)
        views.after_run(results)
        _print_warnings(results)
        print(views.output(results, FORMATS[arguments.format]))
        views.write_page(results)
        sys.stdout.flush()
    return 0


def print_results(results: Results, form: str) -> None:
    _print_warnings(results)
    print(FORMATS[form](results))


def _print_warnings(results: Results) -> None:
    for warning in results.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
