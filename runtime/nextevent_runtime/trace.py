"""Streams a CSV row for each event, with the state as that event left it."""

import csv
from collections.abc import Iterator
from typing import Any, TextIO

import numpy as np

from nextevent_runtime.definition import Definition
from nextevent_runtime.engine import Batch, Engine
from nextevent_runtime.errors import RunError
from nextevent_runtime.parameters import plain
from nextevent_runtime.report import csv_text


class Trace:
    def __init__(self, definition: Definition, file: TextIO) -> None:
        self.definition, self.writer = definition, csv.writer(file, lineterminator="\n")
        header = [
            "time",
            "event",
            "arguments",
            *definition.traced,
            "scenario",
            "replication",
        ]
        # A state variable may have the name of one of the fixed columns.
        own = range(3, len(header) - 2)
        self.writer.writerow(
            f"state.{name}" if index in own and header.count(name) > 1 else name
            for index, name in enumerate(header)
        )

    def replicate(self, engine: Engine, first: int, count: int) -> Batch:
        rows, events, ended_in_warmup = [], [], 0
        for replication in range(first, first + count):
            engine.start(replication)
            for _ in self._steps(engine):
                sim = engine.sim
                where = csv_text(engine.scenario), replication
                self.writer.writerow(
                    [sim.now, *describe_event(engine), *describe_state(engine), *where]
                )
            rows.append(engine.measures())
            events.append(engine.sim.events)
            ended_in_warmup += engine.sim.warming_up
        return Batch(
            engine.measure_names(), np.array(rows), np.array(events), ended_in_warmup
        )

    def _steps(self, engine: Engine) -> Iterator[None]:
        going = True
        while going:
            before = engine.sim.events
            try:
                going = engine.run(events=1)
            except RunError:
                if engine.sim.events > before:
                    yield  # the event that failed is the one that the reader is looking for
                raise
            if engine.sim.events > before:
                yield


def _shown(definition: Definition, name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float):
        return (
            definition.labels[int(value)]
            if name in definition.labelled
            else str(plain(value))
        )
    if isinstance(value, dict) or not hasattr(value, "items"):  # a queue
        return str(len(value))
    return "[" + " ".join(_shown(definition, name, item) for item in value.items) + "]"


def describe_event(engine: Engine) -> tuple[str, str]:
    """The event that ran last, and its arguments."""
    event = engine.definition.events[engine.sim.current]
    return event.name, " ".join(
        f"{name}={_shown(engine.definition, f'{event.name}.{name}', value)}"
        for name, value in zip(event.arguments, engine.current_arguments(), strict=True)
    )


def describe_state(engine: Engine) -> list[str]:
    """Each state variable's value and each queue's length."""
    definition = engine.definition
    return [
        _shown(definition, name, getattr(engine.sim, attribute))
        for name, attribute in definition.traced.items()
    ]
