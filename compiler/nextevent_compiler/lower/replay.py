"""A source that replays a log. Each column that it reads is a sequence, in the order of `at`."""

from nextevent_compiler.checks.columns import fill
from nextevent_compiler.checks.scope import Builder, Record
from nextevent_compiler.ir.builder import Steps, add, assign, schedule, when
from nextevent_compiler.ir.families import FAMILIES
from nextevent_compiler.ir.nodes import Distribution, Draw, Label, Read, Role, Routine, Type
from nextevent_compiler.lower.context import Context
from nextevent_compiler.lower.declarations import Owner
from nextevent_compiler.lower.network import Network
from nextevent_compiler.spec.files import ROW, row_columns
from nextevent_compiler.spec.nodes import Scalar, Table
from nextevent_compiler.spec.traversal import node, written

(_FROM_FILE,) = (form for form in FAMILIES["sequence"].forms if "file" in form.arguments)


def list_replayed_states(network: Network, builder: Builder) -> None:
    """An attribute that copies a column of text, and lists no states, takes the column's."""
    found: dict[str, dict[str, Scalar]] = {}
    for source in network.sources.values():
        for key, value in source.attributes if source.replay else ():
            owner, _, column = "".join(value.text.split()).partition(".")
            states = builder.column_states.get((source.written["replay"], column), [])
            if owner == ROW and not network.attributes[key.text].labels:
                found.setdefault(key.text, {}).update({s: written(value.at, s) for s in states})
    for name, states_by_name in found.items():
        network.attributes[name].labels = [states_by_name[s] for s in sorted(states_by_name)]


class Replay:
    def __init__(self, source: Owner, given: Table, whole: Table, context: Context) -> None:
        """`given` is what stands under `replay` in `whole`, the source as it is written."""
        self._source, self._given, self._context = source, given, context
        self._times = self._column("times", given.text("at"), given["at"])
        self._rows = source.state("rows")
        self._cells: list[tuple[Read, Draw]] = []
        self.row: Record = {}
        for name, place in row_columns(whole).items():
            draw = self._column(f"{name}_column", name, place)
            result = draw.distribution.result
            states = result.labels
            first = (
                Label(place.at, states[0]) if states else False if result.type is Type.BOOL else 0
            )
            cell = source.state(f"row_{name}", first, result.type)
            cell.variable.labels = list(states)
            self.row[name] = cell.variable
            self._cells.append((cell, draw))

    def _column(self, suffix: str, column: str, place: Scalar) -> Draw:
        builder, name = self._context.builder, self._source.named(suffix)
        result = builder.variable(place.at, name, Role.DRAW)
        drawn = Distribution(place.at, name, result, "sequence", _FROM_FILE)
        fill(drawn, self._given, column, builder)
        self._context.declarations.model.distributions.append(drawn)
        as_written = {"sequence": {**self._given.values, "column": column}}
        self._context.network.replayed[name] = node(as_written, place.at)
        return Draw(place.at, drawn)

    def read_row(self) -> Steps:
        """Every column is kept, since each has had its say in which rows are left out."""
        return [add(self._rows), [self._context.keep(assign(*pair)) for pair in self._cells]]

    def next_arrival(self, arrival: Routine, closing: Steps, is_first: bool) -> Steps:
        due = schedule(arrival, at=self._times)
        rows = len(self._times.distribution.data or ())
        return due if is_first else when(self._rows < rows, due, closing)
