"""Streams CSV files: a row for each event with the state that it left, and a model's records."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TextIO

from nextevent_runtime.errors import RunError, UsageError
from nextevent_runtime.kernel.entities import Entity
from nextevent_runtime.kernel.limits import CHECK_EVERY
from nextevent_runtime.program.console import suggestion
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.engine import Engine
from nextevent_runtime.program.files import File, replacing
from nextevent_runtime.program.formatting import csv_text
from nextevent_runtime.program.parameters import plain


def _writer(file: TextIO, before: list[str], names: Sequence[str]) -> Any:
    """The spec's names stand between fixed columns, and give way to them."""
    after = ["scenario", "replication"]
    writer = csv.writer(file, lineterminator="\n")
    own = [f"model.{name}" if name in before + after else name for name in names]
    writer.writerow([*before, *own, *after])
    return writer


class Recorder:
    """Runs replications a little at a time, writing rows in between."""

    def __init__(
        self, definition: Definition, trace: TextIO | None, tables: Mapping[str, TextIO]
    ) -> None:
        self.definition = definition
        self.trace = trace and _writer(
            trace, ["time", "event", "arguments"], list(definition.traced)
        )
        self.tables = {
            name: _writer(file, [], definition.records[name][1]) for name, file in tables.items()
        }

    def follow(self, engine: Engine) -> None:
        """Run the replication that has been started."""
        going = True
        while going:
            before = engine.sim.events
            try:
                going = engine.run(events=1 if self.trace else CHECK_EVERY)
            finally:  # the event that failed is the one that the reader is looking for
                where = csv_text(engine.scenario), engine.replication
                if self.trace and engine.sim.events > before:
                    self.trace.writerow(
                        [engine.sim.now, *describe_event(engine), *describe_state(engine), *where]
                    )
                self._drain(engine.sim, where)

    def _drain(self, sim: Any, where: tuple[str, int | None]) -> None:
        for name, (attribute, fields) in self.definition.records.items():
            rows = getattr(sim, attribute)
            for row in rows if name in self.tables else ():
                values = zip(fields, row if len(fields) > 1 else [row], strict=True)
                cells = [
                    shown(self.definition, f"{name}.{field}", value) for field, value in values
                ]
                self.tables[name].writerow([*cells, *where])
            rows.clear()


def _tables(
    definition: Definition, records: File | Mapping[str, File] | None
) -> Mapping[str, File]:
    known = list(definition.records)
    if records is None:
        return {}
    if not isinstance(records, Mapping):
        if len(known) != 1:
            raise UsageError(f"say which records to write, as NAME=FILE; {suggestion('', known)}")
        return {known[0]: records}
    for name in records:
        if name not in known:
            raise UsageError(
                f"{definition.name} has no records '{name}'; {suggestion(name, known)}"
            )
    return records


@contextmanager
def open_recorder(
    definition: Definition, trace: File | None, records: File | Mapping[str, File] | None
) -> Iterator[Recorder | None]:
    """None if there is nothing to write."""
    tables = _tables(definition, records)
    with ExitStack() as stack:

        def opened(file: File) -> TextIO:
            # The rows that lead up to a failure are the ones that the reader wants.
            return stack.enter_context(replacing(file, (RunError, KeyboardInterrupt)))

        files = {name: opened(file) for name, file in tables.items()}
        traced = None if trace is None else opened(trace)
        yield Recorder(definition, traced, files) if traced or files else None


def shown(definition: Definition, name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if value != value:
        return ""
    if isinstance(value, int | float):
        return definition.labels[int(value)] if name in definition.labelled else str(plain(value))
    if isinstance(value, dict) or not hasattr(value, "items"):  # a queue
        return str(len(value))
    return "[" + " ".join(shown(definition, name, item) for item in value.items) + "]"


def plain_fields(kind: type[Entity]) -> list[str]:
    """Those that do not refer to another entity."""
    return [name for name, held in kind.__annotations__.items() if held in (bool, int, float)]


def may_be_stale(kind: type[Entity], field: str) -> bool:
    """Whether it can hold what an earlier entity left in the record."""
    return hasattr(kind, field) and not hasattr(kind, "reset")


def _shown_entity(definition: Definition, kind: type[Entity], entity: Any) -> str:
    words = (
        f"{field}={shown(definition, f'{kind.__name__}.{field}', getattr(entity, field))}"
        for field in plain_fields(kind)
        if not may_be_stale(kind, field)
    )
    return f"({' '.join(words)})"


def describe_event(engine: Engine) -> tuple[str, str]:
    """The event that ran last, and its arguments."""
    definition, words = engine.definition, []
    event = definition.events[engine.sim.current]
    for name, value in zip(event.arguments, engine.current_arguments(), strict=True):
        kind = event.routine.__annotations__.get(name)
        if isinstance(kind, type) and issubclass(kind, Entity):
            words.append(f"{name}={_shown_entity(definition, kind, value)}")
        else:
            words.append(f"{name}={shown(definition, f'{event.name}.{name}', value)}")
    return event.name, " ".join(words)


def describe_state(engine: Engine) -> list[str]:
    """Each state variable's value and each queue's length."""
    definition = engine.definition
    return [
        shown(definition, name, getattr(engine.sim, attribute))
        for name, attribute in definition.traced.items()
    ]
