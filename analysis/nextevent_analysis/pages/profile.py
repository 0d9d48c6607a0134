"""What a page knows of the model behind its results."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from nextevent_runtime.kernel.counters import Counter, Tally
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.parameters import Values
from nextevent_runtime.program.settings import Settings


class Watched(NamedTuple):
    """A part of the state, under the spec's name for it."""

    name: str
    attribute: str
    kind: Literal["state", "tally", "time average"]  # a queue is state
    labels: Sequence[str] = ()  # the model's named states, if its values index them
    unit: str = ""


class Retelling(NamedTuple):
    """The same run in the spec's words. What it does not name is the compiler's bookkeeping."""

    definition: Definition
    state: Mapping[str, str]  # a heading for each traced name
    events: Mapping[str, str]
    sources: Mapping[str, tuple[str, Sequence[str]]]  # a title, and the attributes to show
    fields: tuple[str, str, str]  # of a record: its entity, and that one's number and source


class Marks(NamedTuple):
    lines: tuple[str, ...]
    load: float | None  # a share that is drawn as a bar


class Slots(NamedTuple):
    """Equal stretches of time from 0."""

    width: float
    slots: int
    repeats: bool
    is_partial: bool  # some rates or shifts do not repeat with them
    is_cut: bool  # a run may go on after the last
    is_blurred: bool  # some rate or shift changes within a slot


class SurveyedPlace(NamedTuple):
    """Each mapping gives the names of measures."""

    name: str
    kind: str
    keys: Sequence[str]  # of its nodes in the picture
    means: Mapping[str, str]  # by member, where [:].utilization is of each pool of an array
    reported: Mapping[str, str]  # those of them that the study has too, under its own names
    totals: Mapping[str, str]  # for each slot, whose index replaces the [:]
    left: str  # the number still waiting at the end
    counted: str  # the number of waits that have ended
    pools: int  # in its array, by the default parameters; or 0


class Surveyable(NamedTuple):
    """The same model, with a report of every place's load and waits."""

    definition: Definition
    places: Sequence[SurveyedPlace]
    slots: Slots | None


@dataclass
class Profile:
    """A generated module tells less than its spec does, so all but the first two are optional."""

    definition: Definition
    counters: Sequence[Watched]
    over_time: Sequence[Watched] = ()  # what is worth a step plot, the most telling first
    distributed: Sequence[Watched] = ()  # what is worth a histogram
    detailed: Definition | None = None  # the same model with those two, keeping quantiles
    times: Collection[str] = ()  # the measures that are times
    time_parameters: Collection[str] = ()
    meanings: Mapping[str, str] = field(default_factory=dict)  # of measures, in plain words
    leading: Sequence[str] = ()  # the measures that a reader most likely wants first
    retelling: Retelling | None = None  # if there is one, `counters` are of its definition
    # Gives SVG. By their keys, nodes get a blank of the given width and height, and marks.
    draw: Callable[[Mapping[str, tuple[float, float]], Mapping[str, Marks]], str] | None = None
    surveyable: Callable[[Values, Settings], Surveyable] | None = None  # of a network
    picture_caption: str = ""

    @classmethod
    def of_module(cls, definition: Definition) -> "Profile":
        state = definition.state(definition.values())
        counters = [
            Watched(name, name, "tally" if isinstance(value, Tally) else "time average")
            for name, value in vars(state).items()
            if isinstance(value, Counter)
        ]
        averages = [counter for counter in counters if counter.kind != "tally"]
        return cls(definition, counters, [*averages, *traced(definition).values()])

    def unit(self, measure: str) -> str:
        """The parts of a split measure, such as wait[2], share one."""
        stem, bracket, rest = measure.partition("[")
        names = {measure, f"{stem}[:]{rest.partition(']')[2]}" if bracket else measure}
        return self.definition.time_unit if names & set(self.times) else ""

    def parameter_unit(self, name: str) -> str:
        return self.definition.time_unit if name in self.time_parameters else ""


class Case(NamedTuple):
    """The one scenario that is run again, to be seen from close by."""

    profile: Profile
    scenario: str
    values: Values
    settings: Settings
    first_replication: int = 1
    replications: int = 1
    engine: str = "python"


def traced(definition: Definition) -> Mapping[str, Watched]:
    return {
        name: Watched(
            name, attribute, "state", definition.labels if name in definition.labelled else ()
        )
        for name, attribute in definition.traced.items()
    }
