"""What the compiler knows of a model and its measures, as plain data for a study."""

import re
from collections.abc import Mapping, Sequence
from enum import Enum
from typing import NamedTuple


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

    @property
    def mixes_times(self) -> bool:
        """After a warm-up, it sets what adds up from time 0 against what starts again."""
        return bool(self.cumulative and self.cleared)


class Facts(NamedTuple):
    measures: Mapping[str, MeasureFacts] = {}  # a split measure's name holds [:]

    def of(self, measure: str) -> MeasureFacts:
        """By the name that results have, such as wait[2].mean."""
        unsplit = (
            f"{measure[: index.start()]}[:]{measure[index.end() :]}"
            for index in re.finditer(r"\[\d+\]", measure)
        )
        known = (name for name in (measure, *unsplit) if name in self.measures)
        return self.measures.get(next(known, measure), MeasureFacts())
