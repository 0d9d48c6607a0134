"""Statistics, and the report that reads them."""

from fractions import Fraction
from itertools import pairwise
from typing import Any

from nextevent_compiler.checks.expressions import resolve, resolve_fixed
from nextevent_compiler.checks.of_means import function_of_means, refuse_reading_means
from nextevent_compiler.checks.scope import REPORT, Builder, Context, Need, Scope
from nextevent_compiler.checks.stages import NetworkStages
from nextevent_compiler.ir.nodes import Measure, Read, Role, Split, Statistic, Type
from nextevent_compiler.spec.nodes import Items, Scalar, Table
from nextevent_compiler.spec.traversal import written

LEVEL = Context("a time average", clock=False, draws=False)


def _options(node: Any) -> Table:
    options = next(iter(node.values.values())) if isinstance(node, Table) else None
    return options if isinstance(options, Table) else Table(node.at)


def declare_statistic(key: Scalar, node: Any, builder: Builder) -> Statistic:
    statistic = Statistic(key.at, key.text, isinstance(node, Scalar) or "tally" in node)
    builder.declare(key, statistic)
    builder.model.statistics.append(statistic)
    return statistic


def define_split(statistic: Statistic, node: Any, builder: Builder) -> None:
    if (given := _options(node).get("split")) is None:
        return
    scope, error = Scope(builder, LEVEL), builder.diagnostics.error
    split = statistic.split = Split(resolve_fixed(given["size"], scope, "a size", Need.INTEGER))
    split.keeps_whole = "whole" not in given or given.flag("whole")
    if not split.keeps_whole and "index" not in given:
        error(given.keys["whole"].at, "only a split by 'index' can do without the whole")
    if "every" in given:
        split.every, split.repeat = (
            resolve_fixed(given["every"], scope, "a time block"),
            given.flag("repeat"),
        )
    elif "repeat" in given:
        error(given.keys["repeat"].at, "only time blocks repeat", "add 'every', or remove this")
    if "index" in given and (statistic.is_tally or split.every):
        fix = f"remove it; a tally's part is chosen by observing '{statistic.name}[i]'"
        error(
            given.keys["index"].at,
            "'index' is only for a time average that is not split by time",
            fix,
        )
    elif "index" in given:
        split.index = scope.local(given["index"], Role.LOOP, Type.INT)
    elif not (statistic.is_tally or split.every):
        error(given.at, "a time average is split by 'index' or by 'every'", "add one of them")


def define_level(statistic: Statistic, node: Any, builder: Builder) -> None:
    if statistic.is_tally:
        return
    scope = Scope(builder, LEVEL)
    if statistic.split and (index := statistic.split.index):
        scope.visible[index.name] = index
    level = statistic.level = resolve(_options(node).get("of") or node["time_average"], scope)
    builder.need(level, Need.ANY if level_labels(statistic) else Need.NUMBER, "a time average")


def level_labels(statistic: Statistic) -> list[str]:
    """The named states, if that is what a time average follows."""
    return statistic.level.variable.labels if isinstance(statistic.level, Read) else []


def _requested_members(options: Table, builder: Builder) -> dict[str, str]:
    """Each as the report names it, and as it is worked out."""
    members = [f"quantile({p.text})" for p in options.listed("quantiles")]
    members += [f"share_below({limit.text})" for limit in options.listed("share_below")]
    if levels := options.get("levels"):
        members += [f"share_at({level})" for level in range(int(levels.value) + 1)]
        members.append(f"share_above({int(levels.value)})")
    requested = {member: member for member in members}
    if histogram := options.get("histogram"):
        edges = _edges(histogram)
        if not all(low < high for low, high in pairwise(edges)):
            builder.diagnostics.error(histogram.at, "the edges of a histogram must rise")
        exact, shown = list(map(repr, edges)), [f"{edge:.12g}" for edge in edges]
        shown = shown if len(set(shown)) == len(shown) else exact
        requested |= zip(_bins(shown), _bins(exact), strict=True)
    return requested


def _edges(histogram: Any) -> list[float]:
    if isinstance(histogram, Items):
        return [float(edge.value) for edge in histogram.items]  # type: ignore[union-attr]
    # Fractions keep an edge of 0.3 from being 0.30000000000000004.
    low, high, bins = (Fraction(repr(histogram[key].value)) for key in ("min", "max", "bins"))
    return [float(low + (high - low) * index / bins) for index in range(int(bins) + 1)]


def _bins(edges: list[str]) -> list[str]:
    return [
        f"share_below({edges[0]})",
        *(f"share_between({low}, {high})" for low, high in pairwise(edges)),
        f"share_at_least({edges[-1]})",
    ]


def _automatic_measures(
    root: Table, builder: Builder, usual: bool, requested: bool
) -> list[tuple[Scalar, Scalar]]:
    """A statistic's usual members, and those that its options ask for."""
    entries = []
    for statistic, (key, node) in zip(
        builder.model.statistics, root.section("statistics"), strict=True
    ):
        members = []
        if builder.symbols.get(statistic.name) is not statistic:
            continue
        if usual:
            members = ["mean", "sd", "min", "max", *(["count"] if statistic.is_tally else [])]
            members = [f"share_at({label})" for label in level_labels(statistic)] or members
        named = {member: member for member in members}
        named |= _requested_members(_options(node), builder) if requested else {}
        split = statistic.split
        owners = [statistic.name] if not split or split.keeps_whole else []
        for owner in [*owners, *([f"{statistic.name}[:]"] if split else [])]:
            entries += [
                (written(key.at, f"{owner}.{name}"), written(key.at, f"{owner}.{member}"))
                for name, member in named.items()
            ]
    return entries


def define_report(root: Table, builder: Builder, network: NetworkStages | None) -> None:
    own = root.section("report")
    entries: list[tuple[Scalar, Any] | Measure] = [*own]
    if network:
        entries += network.measures(wants_usual=not own)
        entries += _automatic_measures(root, builder, usual=not own, requested=False)
    entries += _automatic_measures(root, builder, usual=not own, requested=True)
    if not entries:
        entries = [(Scalar(root.at, "end_time"), written(root.at, "now"))]
    above: dict[str, Any] = {}
    names: set[str] = set()
    for entry in entries:
        if (name := entry.name if isinstance(entry, Measure) else entry[0].text) in names:
            continue
        names.add(name)
        if isinstance(entry, Measure):
            builder.model.report.append(entry)
            continue
        key, node = entry
        if isinstance(node, Table):
            measure = function_of_means(key, node["of_means"], root["report"], builder)
            builder.model.report.append(measure)
            above[key.text] = measure.variable
            continue
        scope = Scope(builder, REPORT, above)
        value = resolve(node, scope, Need.NUMBER)
        variable = builder.variable(key.at, key.text, Role.MEASURE)
        variable.sources.append(value)
        name = f"{key.text}[:]" if scope.each and "[:]" not in key.text else key.text
        builder.model.report.append(Measure(name, variable, value, scope.each))
        refuse_reading_means(builder.model.report[-1], builder)
        hidden = builder.symbols.get(key.text)
        repeats_it = isinstance(value, Read) and value.variable is hidden and value.index is None
        if scope.each is None and not repeats_it:
            above[key.text] = variable
