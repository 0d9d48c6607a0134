"""The page of `run`, `compare` and `select`."""

from collections.abc import Iterable, Iterator, Sequence

from nextevent_analysis.estimation.means import Estimate
from nextevent_analysis.pages.alternatives import differences, side_by_side
from nextevent_analysis.pages.animation.film import Film
from nextevent_analysis.pages.behaviour import Exact, behaviour_sections
from nextevent_analysis.pages.content import Headline, Page, Plot, Section, Table
from nextevent_analysis.pages.curves import curve_plots
from nextevent_analysis.pages.model_sections import (
    parameter_sections,
    picture_sections,
    step_sections,
)
from nextevent_analysis.pages.profile import Case, Profile
from nextevent_analysis.pages.reliability import reliability_plots
from nextevent_analysis.pages.survey import Survey
from nextevent_analysis.pages.sweeps import sweep_plots
from nextevent_analysis.pages.time_of_day import time_of_day_sections
from nextevent_analysis.results import tables
from nextevent_analysis.results.answers import telling_measures
from nextevent_analysis.results.comparison import Comparison, verdict
from nextevent_analysis.results.details import claim, detail_tables
from nextevent_analysis.results.overview import brief, glossary
from nextevent_analysis.results.run import Results
from nextevent_analysis.results.selection import Selection
from nextevent_analysis.results.tables import percent, plus_minus

_MOST_MEASURES, _MOST_COLUMNS, _MOST_WARNINGS = 6, 6, 10
_MOST_MEANINGS = 40
_MOST_CHARACTERS = 400_000  # of the tables in one section


def study_page(
    results: Results,
    case: Case,
    exact: Exact,
    step_count: int,
    theory: Sequence[tables.Table] = (),
    film: Film | str = "",
) -> Page:
    """`case` is the scenario to show from close by."""
    profile, measures = case.profile, _leading_measures(results, case)
    where = f": {case.scenario}" if len(results.scenarios) > 1 else ""
    estimates = _section("The estimates", _estimate_tables(results), results, profile)
    estimates.plots = _scenario_plots(results, measures, profile)
    survey = None
    if profile.surveyable:
        model = profile.surveyable(case.values, case.settings)
        survey = Survey(model, case, results.scenario(case.scenario), results.confidence)
    picture = picture_sections(profile, film, survey, case.scenario if where else "")
    by_time = time_of_day_sections(survey, where) if survey else []
    # A picture that has no results on it is only for reference, and a decision comes before all.
    opening, closing = (picture, []) if survey and profile.draw else ([], picture)
    is_plain = type(results) is Results
    sections = [*opening, *by_time, estimates] if is_plain else [*opening, estimates, *by_time]
    estimates.plots += curve_plots(results, profile)
    _explain(estimates, results, profile)
    if theory:
        sections.append(_section("Against queueing theory", theory, results, profile))
    sections += parameter_sections(results.scenarios, profile)
    if plots := [*reliability_plots(results.scenario(case.scenario), measures, profile)]:
        sections.append(Section(f"How sure the answer is{where}", plots=plots))
    sections += behaviour_sections(case, exact, where)
    sections += closing + step_sections(case, step_count, where)
    warnings = results.warnings[:_MOST_WARNINGS]
    if hidden := len(results.warnings) - len(warnings):
        warnings.append(f"the command printed {hidden} more warnings")
    return Page(
        results.model,
        profile.definition.description,
        results.paragraphs,
        [*_headlines(results, measures, profile)],
        warnings,
        sections,
        leading=len(opening) if is_plain else 0,
    )


def _leading_measures(results: Results, case: Case) -> list[str]:
    """Those that decide a choice; or a network's closing ones; or the most wanted that vary."""
    if isinstance(results, Selection):
        deciding = [results.objective, *(condition.measure for condition in results.constraints)]
        if named := [name for name in dict.fromkeys(deciding) if name in results.measures]:
            return named[:_MOST_MEASURES]

    shown = results.scenario(case.scenario)
    if {*shown.measures} <= {*results.measures}:  # or else the study has named its own
        closing = [name for s in (shown, *results.scenarios) for name in telling_measures(s)]
        if closing := [name for name in dict.fromkeys(closing) if name in results.measures]:
            return closing[:_MOST_MEASURES]

    def is_telling(name: str) -> bool:
        found = [s[name] for s in results.scenarios if name in s.measures]
        return any(one.varies for one in found) or len({one.mean for one in found}) > 1

    names = [*filter(is_telling, results.measures)] or results.measures
    wanted = [name for name in case.profile.leading if name in names]
    return [*dict.fromkeys([*wanted, *names])][:_MOST_MEASURES]


def _headlines(results: Results, measures: Sequence[str], profile: Profile) -> Iterator[Headline]:
    scenarios = results.scenarios
    if isinstance(results, Selection):
        label = "the choice" if results.guaranteed else "the leader so far"
        yield Headline(label, results.best or "none qualifies")
        scenarios = [s for s in scenarios if s.name == results.best]
    elif isinstance(results, Comparison) and len(scenarios) == 2:
        for d in (d for d in results.differences if d.measure in measures):
            change = ("+" if (d.mean or 0) > 0 else "") + plus_minus(d.mean, d.half_width)
            remark = f"{d.a} against {d.b}: {verdict(d)}"
            yield Headline(f"change in {d.measure}", change, remark, profile.unit(d.measure))
        return
    for name in measures:
        having = [s for s in scenarios if name in s.measures]
        if len(scenarios) == 1 and having:
            found = having[0][name]
            remark = "; ".join(
                filter(
                    None,
                    [profile.meanings.get(name), "no interval" if found.half_width is None else ""],
                )
            )
            yield Headline(name, _figure(found), remark, profile.unit(name))
        elif known := [s for s in having if s.settled and s[name].extended_mean is not None]:
            low, high = (
                pick(known, key=lambda s: s[name].extended_mean or 0.0) for pick in (min, max)
            )
            span = " to ".join(tables.figure(s[name].extended_mean) for s in (low, high))
            remark = f"lowest in {low.name}, highest in {high.name}"
            yield Headline(f"{name}, across scenarios", span, remark, profile.unit(name))


def _figure(estimate: Estimate) -> str:
    if estimate.skew:
        return brief(estimate)
    mean, half_width = estimate.extended_mean, estimate.half_width
    if half_width or mean is None:
        return claim(estimate)
    return tables.figure(mean)


def _scenario_plots(results: Results, measures: Sequence[str], profile: Profile) -> list[Plot]:
    if len(results.scenarios) == 1:
        return []
    plots = []
    if isinstance(results, Comparison | Selection):
        plots = sweep_plots(results, measures, profile)
    is_swept = bool(plots)
    plots = plots or [side_by_side(results, measures, profile)]
    if isinstance(results, Comparison) and (not is_swept or len(results.scenarios) <= 12):
        compared = {difference.measure for difference in results.differences}
        if names := [name for name in measures if name in compared]:
            plots.append(differences(results, names, profile))
    return plots


def _estimate_tables(results: Results) -> Iterable[tables.Table]:
    """The scenarios of a plain run go in one table, if that is narrow enough."""
    scenarios = results.scenarios
    names = list(dict.fromkeys(name for s in scenarios for name in s.measures))
    is_plain = type(results) is Results and len(scenarios) > 1
    if not is_plain or results.is_by_place or min(len(names), len(scenarios)) > _MOST_COLUMNS:
        return results.tables()
    grid = [["", *names]] + [
        [s.name, *(_figure(e) if (e := s.measures.get(n)) else "-" for n in names)]
        for s in scenarios
    ]
    header, *rows = grid if len(names) <= _MOST_COLUMNS else map(list, zip(*grid, strict=True))
    title = f"means, with their {percent(results.confidence)} intervals"
    title = title if any(s.replications > 1 for s in scenarios) else ""
    return [
        tables.Table(title, header, rows, tuple(range(1, len(header)))),
        *detail_tables(scenarios, results.measures, results.confidence),
    ]


def _explain(estimates: Section, results: Results, profile: Profile) -> None:
    """Beside the figures if one table lists the measures, and otherwise below them."""
    first = estimates.tables[0]
    if results.is_by_place:
        estimates.tables.append(Table("what the columns mean", *glossary(results.scenarios)))
        return
    meanings = {
        _label(name, profile): profile.meanings[name]
        for name in results.measures
        if name in profile.meanings
    }
    if meanings and len(results.scenarios) == 1:
        first.header = [*first.header, "meaning"]
        first.rows = [[*row, meanings.get(row[0], "")] for row in first.rows]
    elif meanings:
        rows = [*meanings.items()][:_MOST_MEANINGS]
        estimates.tables.append(Table("what the measures mean", ["measure", "meaning"], rows))


def _label(measure: str, profile: Profile) -> str:
    return f"{measure} ({unit})" if (unit := profile.unit(measure)) else measure


def _section(
    title: str, given: Iterable[tables.Table], results: Results, profile: Profile
) -> Section:
    """Measures get their units, and rows past the page's room are left out."""
    names = {name for scenario in results.scenarios for name in scenario.measures}
    labels = {name: _label(name, profile) for name in names}
    best, room, section = getattr(results, "best", None), _MOST_CHARACTERS, Section(title)
    for table in given:
        header, *rows = (
            [labels.get(cell, cell) for cell in row] + [""] * (len(table.header) - len(row))
            for row in [table.header, *table.rows]
        )
        kept = [row for row in rows if (room := room - sum(len(c) + 16 for c in row)) > 0]
        marked = [number for number, row in enumerate(kept) if row[0] == best]
        heading = labels.get(table.title, table.title)
        section.tables.append(Table(heading, header, kept, table.numeric, marked))
        if room <= 0:
            section.paragraphs.append("The tables are cut short here; --format csv has them all.")
            break
    return section
