"""`new --from-log`: draft a network from an event log, run it, and set it beside the log."""

import argparse
import json
import textwrap
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from nextevent.api import Model
from nextevent.commands.plain_text import Cell, columns, warn
from nextevent.log_columns import find_columns
from nextevent.log_visits import ReadLog, read_log
from nextevent_analysis.drafting.comparison import COVERAGE, Verdict, figures_of, judge
from nextevent_analysis.drafting.draft import Draft, draft_from
from nextevent_analysis.drafting.spec_text import SpecText, comment
from nextevent_analysis.results.tables import figure
from nextevent_compiler.data import identifiers, open_table, table_options
from nextevent_compiler.diagnostics import Source
from nextevent_compiler.ir.families import FORMS
from nextevent_compiler.pipeline import compile_source
from nextevent_runtime.errors import NexteventError

_FEWEST_REPLICATIONS, _USUAL_REPLICATIONS = 10, 40
_MOST_VISITS = 4_000_000  # in all the replications, unless that leaves too few
_ROLES = {"run": "replication", "stamp": "time", "transition": "kind of event"}


@dataclass(frozen=True)
class Drafted:
    spec: str
    comparison: str


def drafted(arguments: argparse.Namespace, given: dict[str, str], name: str) -> Drafted:
    """`given` has the columns that flags name, and `name` is the model's, as YAML."""
    table = open_table(arguments.log, table_options(arguments), next(iter(given.values()), None))
    read = read_log(table, find_columns(table, given), arguments.where)
    del table
    warn(read.notes, "note")
    try:
        draft = draft_from(read.log, FORMS)
    except NexteventError as error:
        raise NexteventError(f"{arguments.log}: {error.args[0]}. {_columns_used(read)}") from None
    draft.doubts += read.doubts
    text = SpecText(draft, identifiers)
    spec = f"nextevent: 1\nname: {name}\ntime_unit: {read.log.unit}\n\n{text.body}"
    count = _replications(draft)
    verdicts = _verdicts(draft, text, spec, count)
    summary = _summary(draft, read, arguments)
    conclusions = _conclusions(verdicts)
    heading = [
        *comment(summary),
        *(line for remark in _assumptions(draft, read) for line in comment(remark, mark="- ")),
        *(line for doubt in draft.doubts for line in comment(f"Beware: {doubt}.", mark="- ")),
        *(line for sentence in conclusions for line in comment(sentence)),
    ]
    sections = [
        _wrapped(summary),
        _table(verdicts, read, count),
        "\n".join(map(_wrapped, conclusions)),
    ]
    if doubts := _doubts(draft, text):
        sections.append(
            "\n".join(["Beware:", *(_wrapped(f"{doubt}.", "  - ") for doubt in doubts)])
        )
    return Drafted("\n".join([*heading, spec]), "\n\n".join(sections))


def _replications(draft: Draft) -> int:
    runs = draft.journeys.runs
    affordable = _MOST_VISITS * runs // len(draft.log.visits)
    return max(_FEWEST_REPLICATIONS, min(max(_USUAL_REPLICATIONS, 2 * runs), affordable))


def _verdicts(draft: Draft, text: SpecText, spec: str, count: int) -> list[Verdict]:
    figures = figures_of(draft, text.stations, text.sources)
    names = [f"compared_figure_{place}" for place in range(len(figures))]
    report = {name: one.expression for name, one in zip(names, figures, strict=True)}
    compiled = compile_source(
        Source("the draft", f"{spec}report: {json.dumps(report, indent=2)}\n")
    )
    results = Model(compiled.definition(), compiled).run(replications=count, seed=1)
    verdicts = (
        judge(one, np.asarray(results[name].values), draft.journeys.runs)
        for name, one in zip(names, figures, strict=True)
    )
    return [verdict for verdict in verdicts if verdict]


def _summary(draft: Draft, read: ReadLog, arguments: argparse.Namespace) -> str:
    journeys = draft.journeys
    rows = f", where {arguments.where}" if arguments.where else ""
    runs = f", in {journeys.runs:,} replications" if journeys.runs > 1 else ""
    return (
        f"Drafted from {arguments.log.name}{rows}: {len(journeys.visits):,} visits of "
        f"{len(journeys.firsts):,} cases{runs}. {_columns_used(read)}"
    )


def _columns_used(read: ReadLog) -> str:
    used = ", ".join(
        repr(name) if role == name else f"{name!r} as {_ROLES.get(role, role)}"
        for role, name in read.columns.items()
    )
    return f"Columns: {used}."


def _assumptions(draft: Draft, read: ReadLog) -> list[str]:
    remarks = [
        "Assumed: a run starts empty; lines are first come, first served; every time and route "
        "is drawn independently, whatever the kind of case.",
        *draft.remarks,
    ]
    if draft.follows_clock and read.origin:
        day = 24 * read.log.hour
        zero = read.log.visits.earliest.min() // day * day + draft.timeline.zero
        remarks.append(
            f"Time 0 is {read.origin + timedelta(hours=zero / read.log.hour):%A %Y-%m-%d %H:%M}."
        )
    elif draft.follows_clock:
        remarks.append(
            f"Time 0 is {draft.timeline.zero / read.log.hour:02.0f}:00 on the log's clock."
        )
    return remarks + [f"In reading: {note.partition(': ')[2]}." for note in read.notes]


def _table(verdicts: list[Verdict], read: ReadLog, count: int) -> str:
    rows: list[list[Cell]] = [["", "log", "draft", f"{COVERAGE:.0%} of its logs", ""]]
    for one in verdicts:
        observed = "" if one.figure.observed is None else figure(one.figure.observed)
        limits = f"[{figure(one.low)}, {figure(one.high)}]"
        word = one.word.upper() if one.word == "disagrees" else one.word
        rows.append([one.figure.title, observed, figure(one.simulated), limits, word])
    title = f"The log beside {count} replications of the draft, in {read.log.unit}"
    return f"{title}\n{columns(rows, right=(1, 2))}"


def _conclusions(verdicts: list[Verdict]) -> list[str]:
    sentences = [
        f"The draft disagrees with the log on the {one.figure.title}: {figure(one.simulated)} "
        f"against {figure(one.figure.observed)}, which is too "
        f"{'high' if one.simulated > (one.figure.observed or 0) else 'low'}."
        for one in verdicts
        if one.word == "disagrees"
    ]
    disagrees = bool(sentences)
    if unsure := [one.figure.title for one in verdicts if one.word == "cannot tell"]:
        sentences.append(
            f"The log is too short to check the {', the '.join(unsure)}: the draft is far from "
            "it, but no farther than chance allows."
        )
    if sentences and any(one.word == "agrees" for one in verdicts):
        sentences.append("It agrees on the other figures.")
    if not any(
        one.figure.station is not None and one.figure.observed is not None for one in verdicts
    ):
        sentences.append("The log shows no wait, so nothing checks the draft's queues.")
    if disagrees:
        sentences.append("Correct the draft before you decide anything by it.")
    return sentences or ["The draft agrees with the log on every figure that the log gives."]


def _doubts(draft: Draft, text: SpecText) -> list[str]:
    doubts = [source.arrivals.doubts for source in draft.sources]
    doubts += [station.doubts for station in draft.stations]
    alike: dict[str, list[str]] = {}
    for name, own in zip([*text.sources, *text.stations], doubts, strict=True):
        for doubt in own:
            alike.setdefault(doubt, []).append(name)
    return draft.doubts + [f"{', '.join(names)}: {doubt}" for doubt, names in alike.items()]


def _wrapped(text: str, mark: str = "") -> str:
    return textwrap.fill(
        text, 100, initial_indent=mark, subsequent_indent=" " * len(mark), break_on_hyphens=False
    )
