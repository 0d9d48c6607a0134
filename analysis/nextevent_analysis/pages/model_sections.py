"""The sections that say what was simulated: the parameters, the picture and the first events."""

from collections.abc import Sequence

from nextevent_analysis.pages.animation.film import Film
from nextevent_analysis.pages.content import Section, Table
from nextevent_analysis.pages.phrases import shortened
from nextevent_analysis.pages.profile import Case, Profile
from nextevent_analysis.pages.steps import first_steps
from nextevent_analysis.pages.survey import Survey
from nextevent_runtime.program.formatting import counted
from nextevent_runtime.program.parameters import spelled
from nextevent_runtime.program.results import ScenarioResult

_MOST_STEP_CHARACTERS = 300_000
_MOST_SCENARIOS = 500


def varied(scenarios: Sequence[ScenarioResult]) -> list[str]:
    """The parameters in which the scenarios differ."""
    names = dict.fromkeys(name for scenario in scenarios for name in scenario.parameters)
    return [
        name
        for name in names
        if any(s.parameters.get(name) != scenarios[0].parameters.get(name) for s in scenarios)
    ]


def _value(scenario: ScenarioResult, name: str) -> str:
    return shortened(spelled(scenario.parameters.get(name, "–")), 200)


def parameter_sections(scenarios: Sequence[ScenarioResult], profile: Profile) -> list[Section]:
    differing, tables = varied(scenarios), []
    if differing:
        rows = [[s.name, *(_value(s, name) for name in differing)] for s in scenarios]
        numeric = range(1, len(differing) + 1)
        tables.append(Table("", ["scenario", *differing], rows[:_MOST_SCENARIOS], numeric))
    known = profile.definition.parameters
    rows = [
        [
            name,
            "by scenario"
            if name in differing
            else f"{_value(scenarios[0], name)} {profile.parameter_unit(name)}",
            known[name].description if name in known else "",
        ]
        for name in scenarios[0].parameters
        if name not in differing or (name in known and known[name].description)
    ]
    if rows:
        columns = 3 if any(row[2] for row in rows) else 2
        header = ["parameter", "value", "meaning"][:columns]
        tables.append(Table("", header, [row[:columns] for row in rows]))
    return [Section("Parameters", tables=tables)] if tables else []


def picture_sections(
    profile: Profile, film: Film | str, survey: Survey | None = None, scenario: str = ""
) -> list[Section]:
    """In place of a film, a sentence may say why there is none. Name one scenario of several."""
    if not profile.picture_caption:
        return []
    title = f"The model, in scenario {scenario}" if scenario and survey else "The model"
    section = Section(title, notes=[profile.picture_caption])
    if isinstance(film, Film):
        section.film = film
    elif film:
        section.notes.append(film)
    if profile.draw:
        marks = survey.marks() if survey else {}
        section.picture = profile.draw(section.film.room_sizes if section.film else {}, marks)
        if survey and any(mark.lines for mark in marks.values()):
            moment = " The white panels show one moment of one replication." if section.film else ""
            section.paragraphs.append(survey.caption + moment)
        if any(mark.load is not None for mark in marks.values()):
            section.notes[0] += " The bar under the figures is the utilization."
            if survey and survey.has_arrays:
                section.notes[0] += " For an array of pools, it is that of the busiest."
    return [section]


def step_sections(case: Case, step_count: int, where: str) -> list[Section]:
    sections = []
    steps, room = first_steps(case, min(step_count, 2000)), _MOST_STEP_CHARACTERS
    for number, row in enumerate(steps.rows):
        if (room := room - sum(len(cell) + len("<td></td>") for cell in row)) < 0:
            del steps.rows[number:]
            break
    if events := sum(row[0].isdecimal() for row in steps.rows[1:]):
        text = (
            f"The first {counted(events, 'event')} of replication {case.first_replication}. "
            "What an event changes is marked. The event list holds what is due to happen, and "
            "an area is a level added up over time."
        )
        sections.append(Section(f"Event by event{where}", [text], steps=steps))
    return sections
