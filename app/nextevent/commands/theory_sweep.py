"""`nextevent theory --sweep`: a table of answers, their sensitivity, and where they break even."""

import argparse
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import cache
from itertools import combinations, product
from math import prod
from typing import Any

from nextevent.commands import theory_options as options
from nextevent.commands.plain_text import Cell, columns
from nextevent.commands.theory_report import tails
from nextevent.theory import NO_ANSWER
from nextevent_analysis.studies.systems import LARGEST_SWEEP, sweep_values
from nextevent_analysis.theory.sensitivity import elasticity, turns
from nextevent_runtime.errors import NexteventError, UsageError, printable
from nextevent_runtime.program.command import assignments
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.parameters import Values, spelled

Answer = dict[str, Any]
Point = Mapping[str, Any]

_SHOWN = ("L", "Lq", "W", "Wq", "utilization", "p_wait", "p_reject", "p_abandon")
_AMOUNTS = ("arrival_sd", "service_sd", "max_wait", *options.COSTS)
_COUNTS = ("phases", "population", "capacity", "waiting_room")
# For each option that can be swept: where its value goes, and how it is read.
_OPTIONS: dict[str, tuple[str, Callable[[str], Any]]] = {
    **{rate: (rate, options.amount) for rate, _, _ in options.RATES},
    **{
        mean[2:].replace("-", "_"): (rate, options.rate_from_mean)
        for rate, mean, _ in options.RATES
    },
    **{name: (name, options.amount) for name in _AMOUNTS},
    **{name: (name, options.count) for name in _COUNTS},
    "servers": ("servers", options.server_range),
}


def over_options(
    arguments: argparse.Namespace, answer: Callable[[argparse.Namespace], Answer]
) -> Answer:
    axes, taken = {}, {name for name, value in vars(arguments).items() if value is not None}
    for written, values in _axes(arguments).items():
        if (name := written.lstrip("-").replace("-", "_")) not in _OPTIONS:
            known = ", ".join(key.replace("_", "-") for key in _OPTIONS)
            raise UsageError(f"--sweep cannot vary '{written}'; it can vary {known}")
        if _OPTIONS[name][0] in taken:
            raise UsageError(f"{written} is both set and swept; leave out one of the two")
        taken.add(_OPTIONS[name][0])
        read = options.count if name in (*_COUNTS, "servers") else options.amount
        axes[name] = [_read(name, read, value) for value in values]
    if {"capacity", "waiting_room"} <= taken:
        raise UsageError("give the capacity or the waiting room, not both")

    def answer_at(scenario: str, point: Point) -> Answer:
        given = {_OPTIONS[name][0]: _read(name, _OPTIONS[name][1], v) for name, v in point.items()}
        return answer(argparse.Namespace(**vars(arguments) | given))

    return _Sweep(axes, ["base"], answer_at).answer(arguments)


def over_parameters(
    arguments: argparse.Namespace, model: Definition, answer: Callable[[Values], Answer]
) -> Answer:
    """As in `compare`, it starts from the defaults, or from each scenario that is named."""
    settings, axes = assignments(arguments.set), {}
    for name, values in _axes(arguments).items():
        if name in settings:
            raise UsageError(f"{name} is both set and swept; leave out one of the two")
        axes[name] = [model.values({name: value})[name] for value in values]
    starts = model.scenario_values(arguments.scenario or ["base"], settings)
    sweep = _Sweep(
        axes, list(starts), lambda scenario, point: answer({**starts[scenario], **point})
    )
    return sweep.answer(arguments)


def _axes(arguments: argparse.Namespace) -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for word in arguments.sweep:
        name, _, values = word.partition("=")
        if not values or name in axes:
            raise UsageError(f"--sweep takes NAME=VALUES, once for each name, not {word!r}")
        axes[name] = sweep_values(name, values)
    if prod(map(len, axes.values())) > LARGEST_SWEEP:
        raise UsageError(f"the sweep has more than {LARGEST_SWEEP:,} points; use fewer values")
    return axes


def _read(name: str, read: Callable[[str], Any], value: Any) -> Any:
    try:
        return read(str(value))
    except argparse.ArgumentTypeError as error:
        raise UsageError(f"--sweep {name}: {error}") from None


def _measures(answer: Answer) -> dict[str, float | None]:
    return dict(answer["measures"] or {}) | tails(answer)


def _figures(answer: Answer) -> dict[str, float | None]:
    """Every number of an answer, by the name that --break-even takes."""
    figures = _measures(answer)
    for station, one in answer.get("stations", {}).items():
        figures |= {f"{station}.{name}": value for name, value in _figures(one).items()}
    for row in answer.get("costs", ()):
        if row["servers"] == answer["servers"] and "cost" in row:
            figures["cost"] = row["cost"]
        if row["servers"] == answer["best"]:
            figures["best_cost"] = row["cost"]
    if station := answer.get("station"):
        figures |= {f"{station}.{name}": value for name, value in _measures(answer).items()}
    figures |= {name: answer[name] for name in ("best", "fewest_servers") if answer.get(name)}
    return {**figures, **answer.get("report", {})}


def _shown(answer: Answer) -> list[str]:
    """A spec's own report if it has one, and whatever else was asked for."""
    stations = answer.get("stations", {})
    usual = [f"{station}.{name}" for station in stations for name in ("L", "utilization")]
    usual = [*answer.get("report", ())] or (
        ["L", "W", "throughput", *usual] if usual else [*_SHOWN]
    )
    figures, alias = _figures(answer), f"{answer.get('station')}."
    asked = [name for name in figures if "P(" in name and not name.startswith(alias)]
    # A spec keeps its own number of servers, so its cost need not be that of the best.
    apart = ["best_cost"] if figures.get("cost") != figures.get("best_cost") else []
    costs = ["cost", "best", *apart] if "report" in answer else ["best", "cost"]
    return [*usual, *asked, "fewest_servers", *costs]


class _Sweep:
    def __init__(
        self,
        axes: Mapping[str, list[Any]],
        scenarios: list[str],
        answer_at: Callable[[str, Point], Answer],
    ) -> None:
        self._axes = {name: list(dict.fromkeys(values)) for name, values in axes.items()}
        self._scenarios = scenarios

        @cache
        def at(scenario: str, *values: Any) -> Answer:
            try:
                return answer_at(scenario, dict(zip(axes, values, strict=True)))
            except NO_ANSWER as error:
                return {"measures": None, "warnings": [error.args[0]]}

        self._at = at

    def answer(self, arguments: argparse.Namespace) -> Answer:
        points, shown = [], []
        warnings: dict[str, list[str]] = {}
        for scenario, values in product(self._scenarios, product(*self._axes.values())):
            answer, point = self._at(scenario, *values), dict(zip(self._axes, values, strict=True))
            kept = ("model", "exact", "equations", "held_fixed", "left_out", "warnings")
            about = {key: answer[key] for key in kept if key in answer}
            points.append(
                {"scenario": scenario, "at": point, **about, "measures": _figures(answer)}
            )
            shown += _shown(answer) if points[-1]["measures"] else []
            place = ",".join(f"{name}={spelled(value)}" for name, value in point.items())
            place = f"{scenario}:{place}" if len(self._scenarios) > 1 else place
            for warning in answer["warnings"]:
                warnings.setdefault(warning, []).append(place)
        if not shown:
            raise NexteventError(f"{arguments.model}: {next(iter(warnings))}")
        known = {name for point in points for name, v in point["measures"].items() if v is not None}
        questions = arguments.break_even or []
        shown += [question.partition("=")[0].strip() for question in questions]
        # Where nobody is ever lost, these columns would be all zeros.
        lossless = {
            name
            for name in ("p_reject", "p_abandon")
            if not any(point["measures"].get(name) for point in points)
        }
        shown = [name for name in dict.fromkeys(shown) if name in known - lossless]
        return {
            "sweep": self._axes,
            "columns": shown,
            "points": points,
            "sensitivity": list(self._sensitivity(shown)),
            "break_even": [one for text in questions for one in self._break_even(text, known)],
            "warnings": [
                warning if len(places) == len(points) else f"{'; '.join(places)}: {warning}"
                for warning, places in warnings.items()
            ],
        }

    def _figure(self, measure: str, scenario: str, *values: Any) -> float | None:
        return _figures(self._at(scenario, *values)).get(measure)

    def _sensitivity(self, measures: list[str]) -> Iterator[Answer]:
        """From each name's lowest value with an answer to its highest, averaged over the others."""
        for scenario, (name, values) in product(self._scenarios, self._axes.items()):
            rests = {
                value: list(product(*(self._axes | {name: [value]}).values())) for value in values
            }
            answered = [
                value
                for value, rest in rests.items()
                if all(self._at(scenario, *at)["measures"] for at in rest)
            ]
            if not _is_numeric(answered):
                continue
            ends = min(answered), max(answered)
            grids = [rests[end] for end in ends]
            for measure in measures:
                found = [[self._figure(measure, scenario, *at) for at in grid] for grid in grids]
                if None not in found[0] + found[1]:
                    first, last = (sum(filter(None, each)) / len(each) for each in found)
                    yield {
                        **{"scenario": scenario, "parameter": name, "measure": measure},
                        **{"low": ends[0], "high": ends[1], "change": last - first},
                        "elasticity": elasticity(ends, (first, last)),
                    }

    def _break_even(self, question: str, known: set[str]) -> Iterator[Answer]:
        (name, values), *others = self._axes.items()
        if others or not _is_numeric(values):
            raise UsageError("--break-even needs a --sweep of one name, over two or more numbers")
        measure, _, level = (part.strip() for part in question.partition("="))
        if measure not in known:
            raise UsageError(
                f"--break-even: theory has no '{measure}'; it has {', '.join(sorted(known))}"
            )
        is_choice = measure in ("best", "fewest_servers") and not level
        if level or is_choice:
            subjects = [[scenario] for scenario in self._scenarios]
        elif not (subjects := list(map(list, combinations(self._scenarios, 2)))):
            raise UsageError(f"--break-even {measure} needs =VALUE, or two names after --scenario")
        try:
            limit = (
                [-options.amount(level[1:]) if level[0] == "-" else options.amount(level)]
                if level
                else []
            )
        except argparse.ArgumentTypeError:
            raise UsageError(f"--break-even: {level!r} is not a number") from None
        for scenarios in subjects:

            def side(value: float, scenarios: list[str] = scenarios) -> Hashable:
                first, *second = [self._figure(measure, one, value) for one in scenarios] + limit
                if is_choice or first is None:
                    return first
                return None if second[0] is None else "above" if first > second[0] else "at most"

            is_whole = all(isinstance(value, int) for value in values)
            yield {
                **{"parameter": name, "measure": measure, "scenarios": scenarios},
                "level": limit[0] if limit else None,
                "points": [turn._asdict() for turn in turns(side, values, is_whole)],
            }


def _is_numeric(values: list[Any]) -> bool:
    return len(values) > 1 and all(type(v) in (int, float) and abs(v) < 1e300 for v in values)


def as_text(answer: Answer) -> str:
    points, names = answer["points"], answer["columns"]
    is_named = len({point["scenario"] for point in points}) > 1
    rows: list[list[Cell]] = [["scenario", *map(printable, [*answer["sweep"], *names])]]
    rows += [
        [printable(p["scenario"]), *map(spelled, p["at"].values()), *map(p["measures"].get, names)]
        for p in points
    ]
    label = "exact"
    if not all(point.get("exact", True) for point in points):
        label = "an approximation, not exact"
    elif any(point.get("equations", {}).get("cut") for point in points):
        label = "exact but for a cut of the least likely states"
    skipped = 0 if is_named else 1
    sections = [f"Steady state, {label}\n{columns(row[skipped:] for row in rows)}"]
    if effects := answer["sensitivity"]:
        keys = "scenario", "parameter", "low", "high", "measure", "change", "elasticity"
        rows = [[*keys], *([one[key] for key in keys] for one in effects)]
        rows = [[printable(c) if isinstance(c, str) else c for c in row[skipped:]] for row in rows]
        sections.append(f"Sensitivity, from the lowest value to the highest\n{columns(rows)}")
    if answer["break_even"]:
        lines = [line for one in answer["break_even"] for line in _sentences(one, is_named)]
        sections.append("\n".join(map(printable, lines)))
    if fixed := next((point["held_fixed"] for point in points if "held_fixed" in point), None):
        sections.append(f"Held fixed as the servers vary, in the first row: {fixed}.")
    if missing := dict.fromkeys(name for point in points for name in point.get("left_out", ())):
        sections.append(printable(f"Theory has no value for {', '.join(missing)}."))
    return "\n\n".join(sections)


def _sentences(found: Answer, is_named: bool) -> Iterator[str]:
    name, (first, *second) = found["parameter"], found["scenarios"]
    subject = f"{found['measure']} of {first}" if is_named else found["measure"]
    other = f"that of {second[0]}" if second else found["level"]
    other = f"{other:g}" if isinstance(other, float) else other
    for point in found["points"]:
        place = f"between {name} = {spelled(point['low'])} and {spelled(point['high'])}"
        if point["at"] is not None:
            place = f"at {name} = {point['at']:.6g}"
        if other is None:
            yield f"Break-even {place}: {subject} goes from {point['before']} to {point['after']}."
        else:
            verb = "rises above" if point["after"] == "above" else "falls to"
            yield f"Break-even {place}: {subject} {verb} {other}."
    if not found["points"]:
        verb = "stays the same" if other is None else f"stays on one side of {other}"
        yield f"No break-even: {subject} {verb} at every point that has an answer."
