"""The marks on the picture, and the load and waits by time of day."""

import re
from html import unescape

import numpy as np
import pytest
from matplotlib.figure import Figure

from nextevent.commands import study_views
from nextevent.profiles import full_profile
from nextevent_analysis.pages import study_page, survey
from nextevent_analysis.pages.html import as_html
from nextevent_analysis.pages.time_of_day import Day
from nextevent_compiler.explain.reporting.recompiling import with_report
from nextevent_runtime.program.engine import Engine
from nextevent_runtime.program.settings import Settings
from support import SPECS, compiled

# One comes on each hour, and takes half of one. The desk is shut for the first two hours of four.
CLOCKWORK = """
    sources: {callers: {first: 0, every: 1, to: desk}}
    stations: {desk: {service: 0.5, shifts: {on_duty: [0, 1], durations: 2}}}
    warmup: 4
    stop: {at: 20}
"""
STEADY = """
    parameters: {c: 1}
    sources: {callers: {first: 0, every: 1, to: desk}}
    stations: {desk: {servers: c, service: 0.5}}
    stop: {at: 20}
"""
# The work that begins at 0.5 is put down from 1 to 3, so its wait counts only at 4.
INTERRUPTED = """
    pools: {fitter: {size: 1, preempt: resume}, idle: {shifts: {on_duty: [0, 1], durations: 4}}}
    sources:
      slow: {first: 0.5, every: 8, to: job}
      urgent: {first: 1, every: 8, to: rush}
    processes: {rush: {do: [{use: fitter, time: 2, priority: -1}]}%s
    stop: {at: 32}
"""
AS_STEP = ", job: {do: [{use: fitter, time: 1.5}]}}"
AS_STATION = "}\n    stations: {job: {servers: 1, needs: fitter, service: 1.5}}"
UNLIMITED = """
    time_unit: hours
    distributions:
      gap: {poisson_process: {rates: [4, 20], durations: 12, repeat: true}}
      stay: {exponential: {mean: 2}}
    sources: {visitors: {every: gap(), to: park}}
    stations: {park: {servers: inf, service: stay()}}
    warmup: 24
    stop: {at: 120}
"""
MIXED = """
    distributions:
      gap: {poisson_process: {rates: [0.3, 1], durations: [5, 7], repeat: true}}
      time: {args: {m: float}, exponential: {mean: m}}
    pools:
      fitter: {shifts: {on_duty: [2, 1], durations: 6}, preempt: resume}
      bay: {size: [1, 2]}
    stocks: {oil: {initial: 3}}
    sources: {jobs: {every: gap(), to: saw}}
    stations:
      saw: {shifts: {on_duty: [2, 1], durations: 3}, service: time(1.2), patience: 4, to: drill}
      drill:
        service: time(0.6)
        breakdowns: {uptime: time(9), repair: time(1), needs: fitter, priority: 2}
        to: oven
      oven: {batch: {max: 3, timeout: 2}, service: 1, to: link}
      link: {discipline: processor_sharing, service: time(0.8), to: finish}
    processes:
      finish:
        do:
          - {seize: {any: bay}, patience: 2}
          - race: [[{use: fitter, time: time(1), name: tune}], [{delay: 2}]]
          - {take: oil, patience: 1}
      supply: {initial: 1, do: [{delay: 6}, {put: oil, amount: 3}], to: supply}
    warmup: 12
    stop: {at: 120}
    report: {made: jobs.completed}
"""


@pytest.fixture
def surveyed(cli, tmp_path, monkeypatch):
    """Runs a command on a spec, and gives its survey and its page."""

    def run(text, *words, command="run"):
        surveys, pages = [], []

        def kept(*arguments):
            surveys.append(survey.Survey(*arguments))
            return surveys[-1]

        monkeypatch.setattr(study_page, "Survey", kept)
        monkeypatch.setattr(study_page, "behaviour_sections", lambda *_: [])
        monkeypatch.setattr(study_views, "write_page", lambda page, *_: pages.append(page))
        path = tmp_path / "model.yaml"
        path.write_text(compiled(text).source.text)
        status, _, errors = cli(
            command, path, *words, "--animate=none", "--html", tmp_path / "x.html"
        )
        assert status == 0, errors
        return surveys[0], pages[0]

    return run


def day_of(found):
    return Day(found, [place for place in found.places if place.totals])


def named(found, name):
    return next(place for place in found.places if place.name == name)


def slots_of(text):
    spec = compiled(text)
    definition = spec.definition()
    return full_profile(spec, definition).surveyable(definition.values(), Settings()).slots


def test_a_clockwork_day_is_exact(surveyed):
    found, _ = surveyed(CLOCKWORK)
    day, desk = day_of(found), named(found, "desk")

    def hourly(curve):
        return curve[0].reshape(4, -1)

    assert (day.edges[0], day.edges[-1]) == (0, 4)
    waits = hourly(day.wait(desk))
    assert waits[:, 0].tolist() == [2, 1.5, 1, 0.5]
    assert np.isnan(waits[:, 1:]).all()
    assert hourly(day.level(desk, "waiting")).mean(axis=1) == pytest.approx([1, 2, 1.5, 0.5])
    assert hourly(day.utilization(desk)).mean(axis=1) == pytest.approx(
        [np.nan, np.nan, 1, 1], nan_ok=True
    )


def test_no_wait_is_drawn_where_the_run_ends_before_it_does(surveyed):
    """Two come in each hour and one is served, so the last to be served came at 5.5."""
    found, _ = surveyed("""
        sources: {callers: {first: 0, every: 0.5, to: desk}}
        stations: {desk: {service: 1, shifts: {on_duty: [1, 0], durations: 12, repeat: false}}}
        stop: {at: 24}
    """)
    waits = day_of(found).wait(named(found, "desk"))[0]
    assert waits[:5].tolist() == [0.25, 1.25, 2.25, 3.25, 4.25]
    assert np.isnan(waits[5:]).all()


@pytest.mark.parametrize("job", [AS_STEP, AS_STATION])
def test_an_interrupted_wait_belongs_to_the_slot_of_its_arrival(surveyed, job):
    found, _ = surveyed(INTERRUPTED % job)
    day = day_of(found)
    waits = day.wait(named(found, "fitter"))[0]
    assert {day.edges[n]: wait for n, wait in enumerate(waits) if wait >= 0} == {0.5: 2, 1: 0}


def test_unlimited_servers_follow_the_exact_curve(surveyed):
    found, _ = surveyed(UNLIMITED, "-n", 40, "--confidence", 0.999)
    means, low, high = day_of(found).level(named(found, "park"), "busy")
    # m' = rate - m / 2, so m goes from where it was towards 2 * rate.
    decay, hours = np.exp(-6), np.arange(12)
    at_midnight, at_noon = (40 + 8 * decay) / (1 + decay), (8 + 40 * decay) / (1 + decay)
    left = 2 * (np.exp(-hours / 2) - np.exp(-(hours + 1) / 2))
    exact = np.concatenate([8 + (at_midnight - 8) * left, 40 + (at_noon - 40) * left])
    assert ((low < exact) & (exact < high)).all()
    assert (high - means < 0.15 * exact).all()


def test_the_slots_add_up_to_each_replications_own_figures():
    spec = compiled(MIXED)
    definition = spec.definition()
    model = full_profile(spec, definition).surveyable(definition.values(), Settings())
    batch = survey.open_engine("native", model.definition, {}, Settings()).replicate(1, 3)

    def summed(place, total):
        stem = place.totals[total].removesuffix(":]")
        return batch.values[:, [name.startswith(stem) for name in batch.names]].sum(axis=1)

    found = {}
    for place in (place for place in model.places if place.totals):
        found[f"{place.name}.Wq"] = summed(place, "wait") / summed(place, "waits")
        found[f"{place.name}.Lq"] = summed(place, "waiting") / summed(place, "time")
        if place.kind == "stock":
            found["oil.level.mean"] = summed(place, "level") / summed(place, "time")
        else:
            late = summed(place, "overtime") if "overtime" in place.totals else 0
            work = summed(place, "busy") - late
            found[f"{place.name}.utilization"] = work / summed(place, "on_duty")
    plain = with_report(spec, {name: name for name in found}).definition()
    own = Engine(plain, {}, Settings()).replicate(1, 3)
    assert len(found) == 21
    assert own.events.tolist() == batch.events.tolist()
    for name, values in found.items():
        assert values == pytest.approx(own.values[:, own.names.index(name)]), name


def test_a_spec_with_its_own_report_is_marked_as_the_usual_one_would_be(surveyed, cli, tmp_path):
    found, page = surveyed(MIXED, "-n", 4)
    (tmp_path / "usual.yaml").write_text(compiled(MIXED.rpartition("report")[0]).source.text)
    rows = dict(
        re.findall(r"(?m)^  (\w+)  (.*)", cli("run", tmp_path / "usual.yaml", "-n", 4)[1])[::-1]
    )
    marks = found.marks()
    for name in ("saw", "drill", "fitter", "bay", "oil", "tune"):
        wait = marks[named(found, name).keys[0]].lines[-1]
        assert wait.removeprefix("mean wait ") in rows[name], name
        assert wait in unescape(page.sections[0].picture)
    steps = [marks[key].lines for place in found.places for key in place.keys if "@" in key]
    assert [len(lines) for lines in steps] == [1, 1, 1]  # the put never has to wait


@pytest.mark.parametrize(("budget", "basis"), [(6000, r"\d replications"), (500, "500 events")])
def test_marks_from_a_part_of_the_study_say_so(surveyed, monkeypatch, budget, basis):
    monkeypatch.setitem(survey.MOST_EVENTS, "python", budget)
    text = MIXED.replace("made: jobs.completed", "queue: saw.wait.mean")
    found, _ = surveyed(text, "-n", 10, "--engine", "python")
    assert [line.endswith("*") for line in found.marks()["saw"].lines] == [True, False]
    assert re.search(rf"from 10 replications.*\* are from the first {basis}", found.caption)


@pytest.mark.parametrize(
    ("service", "stop", "caution"),
    [
        (4, 99.5, "too low: omits 75%"),  # of 100 who came, 25 began
        (4, 5.5, None),  # only 4 are left
        (1.1, 99.5, None),  # only 9% are left
    ],
)
def test_a_wait_that_leaves_out_many_is_marked_as_too_low(surveyed, service, stop, caution):
    text = STEADY.replace("0.5", str(service)).replace("20", str(stop))
    found, _ = surveyed(text + "    report: {done: desk.served}")
    assert found.marks()["desk"].lines[2:] == ((caution,) if caution else ())
    assert ("still in line when a run ends" in found.caption) == bool(caution)


def test_a_line_from_which_none_were_served_says_so(surveyed):
    found, _ = surveyed("""
        stocks: {oil: {initial: 0}}
        sources: {cars: {first: 0, every: 1, to: fill}}
        processes: {fill: {do: [{take: oil, name: draw}]}}
        stop: {at: 9.5}
    """)
    marks = found.marks()
    for name in ("oil", "draw"):
        assert marks[named(found, name).keys[0]].lines[-1] == "no wait has ended"


@pytest.mark.parametrize("report", ["", "report: {made: jobs.completed}"])
def test_an_array_of_pools_is_marked_with_its_busiest(surveyed, report):
    found, _ = surveyed(f"""
        pools: {{group: {{size: [4, 1, 0]}}}}
        sources: {{jobs: {{first: 0, every: 10, to: make}}}}
        processes: {{make: {{do: [{{use: "group[1]", time: 9}}, {{use: "group[0]", time: 1}}]}}}}
        stop: {{at: 100}}
        {report}
    """)
    lines, load = found.marks()["group"]
    assert (lines[:2], load) == (("utilization 20%", "busiest [1] 90%"), pytest.approx(0.9))


def test_the_picture_leads_unless_there_is_a_decision(surveyed):
    text = (SPECS / "cubicles.yaml").read_text()
    page = as_html(surveyed(text, "-n", 3)[1])
    assert re.findall("<h2>(.*?)</h2>", page)[:3] == ["The model", "The answer", "The estimates"]
    (warning,) = re.findall("Caution.*leave out", page[: page.index("<h2>")])
    assert "pool 'nurse', pool 'cubicle' and step 'both'" in unescape(warning)
    _, page = surveyed(text, "-n", 3, "--sweep", "nurses=2,3", command="compare")
    assert (page.leading, page.sections[0].title) == (0, "The model, in scenario nurses=2")


def test_the_cards_are_those_of_the_closing_sentences_and_allow_for_skew(surveyed):
    text = """
        distributions: {u: {uniform: {min: 0, max: 1}}}
        sources: {callers: {first: 0, every: 10, to: door}}
        stations:
          door: {service: 1, to: desk}
          desk: {service: 9 + (30 if u() < 0.005 else u() * 1.01)}
        stop: {at: 300}
    """
    _, page = surveyed(text, "-n", 20)
    labels = [card.label for card in page.headlines]
    assert labels == ["callers.time_in_system.mean", "desk.utilization", "desk.Wq"]
    wait = page.headlines[-1].figure
    assert " to " in wait and f"mean wait of {wait}" in " ".join(page.answer)
    _, page = surveyed(text, "-n", 2, "--measure", "door.utilization")
    assert [card.label for card in page.headlines] == ["door.utilization"]


def test_show_chooses_the_scenario_of_the_picture_and_leaves_the_study_whole(surveyed):
    words = "-n", 2, "--sweep", "c=1,2,4", "--show", "c=4"
    found, page = surveyed(STEADY, *words, command="compare")
    assert page.sections[0].title == "The model, in scenario c=4"
    assert found.marks()["desk"].load == pytest.approx(0.5 / 4)
    assert [row[0] for row in page.sections[2].tables[0].rows] == ["c=1", "c=2", "c=4"]


def test_a_scenario_to_show_is_checked_before_the_study(cli, tmp_path):
    words = "compare", SPECS / "cubicles.yaml", "--sweep", "nurses=2,3", "--show"
    status, output, errors = cli(*words, "nurses=4", "--html", tmp_path / "page.html")
    assert (status, output) == (2, "") and re.search("no scenario 'nurses=4'.*nurses=[23]", errors)
    assert "--show is for --html" in cli(*words, "nurses=3")[2]


def test_one_day_is_shown_from_its_start_to_its_close(surveyed):
    found, page = surveyed((SPECS / "call_centre.yaml").read_text(), "-n", 2)
    day = day_of(found)
    assert (day.edges[0], day.edges[-1], day.is_trimmed) == (0, 12, True)
    on_duty = day.level(named(found, "agents"), "on_duty")[0]
    assert on_duty[:24:4] == pytest.approx([7, 13, 11, 12, 10, 6])
    assert [plot.name for plot in page.plots][:2] == ["time-of-day", "time-of-day-agents"]


@pytest.mark.parametrize(
    ("arrivals", "durations", "stop", "expected"),
    [
        ("every: 1", 12, 999, (1, 24, True, False)),
        ("every: daily()", "[120, 48]", 999, (6, 28, True, False)),  # a week holds the days
        ("every: daily()", 18, 999, (3, 24, True, False)),  # they meet every three days
        ("every: daily()", 12.5, 999, (0.5, 50, True, True)),  # they hardly ever meet
        ("every: daily()", 12, 30, (1, 30, False, False)),  # too short to come round twice
        ("every: once()", 2, "inf", (0.5, 48, False, False)),  # the arrivals end at 12
        ("rate: 2 + sin(2 * pi * now / 48), max_rate: 3", 12, 999, (2, 24, True, False)),
        ("rate: 1 + now // 24 % 7, max_rate: 7", 12, 999, (6, 28, True, False)),
    ],
)
def test_the_period_suits_all_the_schedules(arrivals, durations, stop, expected):
    slots = slots_of(f"""
        time_unit: hours
        distributions:
          daily: {{poisson_process: {{rates: [1, 2], durations: 12, repeat: true}}}}
          once: {{poisson_process: {{rates: [1, 2], durations: 6}}}}
        sources: {{callers: {{{arrivals}, to: desk}}}}
        stations: {{desk: {{service: 0.1, shifts: {{on_duty: [1, 2], durations: {durations}}}}}}}
        stop: {{at: {stop}}}
    """)
    assert slots[:4] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rate", "shifts", "width", "is_blurred"),
    [
        ("1", "[1, 2, 1], durations: [9, 8, 151]", 1, False),
        ("1", "[1, 1, 2], durations: [0.5, 119.5, 48]", 8, False),  # nothing changes at 0.5
        ("1", "[1, 2, 1], durations: [8.5, 8, 151.5]", 2, True),
        ("2 if now // 24 % 7 < 5 and 9 <= now % 24 < 17 else 1", "[1], durations: 1", 1, False),
        ("2 if 8.25 < now % 24 <= 17 else 1", "[1], durations: 1", 0.25, False),
        ("1 + floor(now / 2) % 12 / 12", "[1, 2], durations: [120, 48]", 2, False),
        ("1 + sin(2 * pi * now / 24)", "[1, 2], durations: [120, 48]", 2, False),
    ],
)
def test_no_change_falls_within_a_slot_if_it_can_be_helped(rate, shifts, width, is_blurred):
    slots = slots_of(f"""
        time_unit: hours
        sources: {{callers: {{rate: {rate}, max_rate: 2, to: desk}}}}
        stations: {{desk: {{service: 0.1, shifts: {{on_duty: {shifts}}}}}}}
        stop: {{at: 999}}
    """)
    assert (slots.width, slots.is_blurred) == (width, is_blurred)


def test_a_place_without_waits_gets_no_empty_frame(surveyed):
    _, page = surveyed("""
        sources: {callers: {first: 0, every: 1, to: door}}
        stations:
          door: {service: 0.5, to: slow}
          slow: {service: 1.01, to: shut}
          shut: {service: 1, shifts: {on_duty: [1, 0], durations: [1, 11], repeat: false}}
        stop: {at: 24}
    """)
    plots = {plot.name.removeprefix("time-of-day-"): plot for plot in page.plots}
    for name, frames in (("door", 1), ("slow", 3), ("shut", 2)):
        plots[name].draw(figure := Figure())
        assert len(figure.axes) == frames
    assert plots["shut"].caption.startswith("No waits are drawn")


def test_a_steady_model_has_no_time_of_day():
    assert slots_of(CLOCKWORK.replace("[0, 1]", "[1, 1]")) is None
