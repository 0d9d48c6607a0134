"""The rate and the work of a replayed log, averaged over its rows."""

from statistics import fmean

from nextevent_compiler.checks.scope import Record
from nextevent_compiler.ir.constants import given
from nextevent_compiler.ir.effects import direct_reads
from nextevent_compiler.ir.nodes import Expr, Operation, Role, Type, Variable
from nextevent_compiler.lower.classes import assigned
from nextevent_compiler.lower.estimates import Estimates
from nextevent_compiler.lower.network import Network, Source
from nextevent_compiler.spec.files import ROW, row_columns
from nextevent_compiler.spec.nodes import Scalar


def _numbers(source: Source, column: str, network: Network) -> list[float]:
    """Empty for text."""
    assert network.builder and source.replay
    values = network.builder.columns[source.replay, column]
    return [] if values.texts else values.numbers


def rows_per_time(source: Source, network: Network) -> float | None:
    """From the first row to the last."""
    times = _numbers(source, source.written["replay"].text("at"), network)
    return (len(times) - 1) / (times[-1] - times[0]) if times[0] < times[-1] else None


def mean_over_rows(
    scalar: Scalar, source: Source, network: Network, known: Estimates
) -> float | None:
    """Of a value that reads the row, or attributes that keep what the source gave them."""
    row: Record = {}
    means: dict[Variable, float] = {}
    for name, place in row_columns(source.written).items():
        if numbers := _numbers(source, name, network):
            row[name] = Variable(place.at, name, Role.LOCAL, Type.FLOAT)
            means[row[name]] = fmean(numbers)
    names: dict[str, Record | Expr] = {ROW: row}
    for key, value in source.attributes:
        if list(assigned(network.tree, key.text)) == [value]:
            names[key.text] = known.expression(value, names)
    whole = known.expression(scalar, names)
    if not _is_linear(whole, means):
        return None
    moments = known.under(given(means, known.values)).moments_of(whole)
    return moments and moments.mean


def _is_linear(value: Expr, columns: dict[Variable, float]) -> bool:
    """If so, its mean is its value at the means of the columns."""
    parts = value.children()
    varying = [part for part in parts if not columns.keys().isdisjoint(direct_reads([part]))]
    if not varying:
        return True
    name = value.name if isinstance(value, Operation) else ""
    scales = len(varying) == 1 and (name == "*" or (name == "/" and varying[0] is parts[0]))
    return (name in ("+", "-") or scales) and all(_is_linear(part, columns) for part in varying)
