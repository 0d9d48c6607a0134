"""What the compiler knows of a model and its measures, as plain data for a study."""

import re
from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from typing import NamedTuple

from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.parameters import Values

STATED_FOR = "stated for"  # the parameter of a restated model; no spec can have this name


class Scaling(Enum):
    """How a measure of a part of a run stands to the same measure of the whole."""

    CONSTANT = "it stays the same throughout a run"
    AVERAGE = "a mean, a share, a rate or a quantile: each part estimates the whole"
    TOTAL = "a count or a sum: it is in proportion to the time"
    MIXED = "a function of totals that is neither, such as revenue less a fixed cost"
    EXTREME = "a maximum, a minimum or a condition: it describes that part alone"
    READING = "a level in the state, as the part ends"
    OTHER = "a part says nothing of the whole"


class MeasureFacts(NamedTuple):
    """The defaults claim nothing. Names are as the spec's event form has them."""

    scaling: Scaling = Scaling.OTHER
    is_random: bool = True  # false if no draw can reach it, so every replication agrees
    cleared: Sequence[str] = ()  # the statistics that it reads, and `elapsed`
    uncleared: Sequence[str] = ()  # the state and the queues that it reads, and `now`
    cumulative: Sequence[str] = ()  # those of `uncleared` that add up from time 0
    is_indicator: bool = False  # a condition, so 0 or 1
    mixes_times: bool = False  # it sets what adds up from time 0 against what a warm-up clears


class Feedback(NamedTuple):
    """Where a model would notice that it is watched. Each is a place in its file, or empty."""

    events: str = ""  # read a statistic or `elapsed`
    checks: str = ""  # likewise, for invariants and assertions
    stop_rule: str = ""
    regeneration: str = ""
    report_draw: str = ""
    shared_draw: str = ""  # by the report, from a distribution that events use too
    report_peek: str = ""  # into a random queue, which sorts it
    records: str = ""  # peek likewise, or split the sum of a time average that events read


class Place(NamedTuple):
    """Where customers wait, as a message names it."""

    name: str
    measures: Sequence[str]  # those that read its times
    queue: str = ""  # its name in the spec, if it is no part of a network


class Census(NamedTuple):
    """A model whose measures are pairs, one for each of `places`.

    The first counts those whom the place's times have yet to include, and the second the others.
    """

    places: Sequence[Place]
    model: Callable[[], Definition]


class Facts(NamedTuple):
    """`restated` gives the model with its report as if a run had begun at the last clearing, and
    had gone on at the same pace for the time STATED_FOR. A generated module has none."""

    measures: Mapping[str, MeasureFacts] = {}  # a split measure's name holds [:]
    feedback: Feedback = Feedback()
    stops_on_outcome: bool = False  # stop.when does more than set the length of a run
    drawn_once: Sequence[str] = ()  # state that starts at random, and then steers a run
    # For each ratio of totals, the measures that add up to its divisor, if it is reported.
    divisors: Mapping[str, Sequence[str]] = {}
    dividing: Callable[[], Definition] | None = None  # it also reports "divisor of" each ratio
    restated: Callable[[], Definition] | None = None
    overloads: Callable[[Values], Mapping[str, float]] | None = None  # load by place
    census: Census | None = None

    def of(self, measure: str) -> MeasureFacts:
        return self.measures.get(self.declared_name(measure), MeasureFacts())

    def declared_name(self, measure: str) -> str:
        """From the name that results have, such as wait[2].mean."""
        unsplit = (
            f"{measure[: index.start()]}[:]{measure[index.end() :]}"
            for index in re.finditer(r"\[\d+\]", measure)
        )
        known = (name for name in (measure, *unsplit) if name in self.measures)
        return next(known, measure)
