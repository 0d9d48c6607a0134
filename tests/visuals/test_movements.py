"""The movements that a page plays are the model's own, and recording them changes nothing."""

import json
import random
from collections import Counter
from math import inf

import numpy as np
import pytest

from network.random_networks import network, text_of
from nextevent import RunError
from nextevent.animating import watchable
from nextevent_analysis.pages import html
from nextevent_analysis.pages.animation import film as films
from nextevent_analysis.pages.animation.film import Window
from nextevent_analysis.pages.animation.recording import IN_LINE, ON_SERVER, record
from nextevent_analysis.pages.profile import Case, Profile
from nextevent_runtime.program.settings import Settings
from processes.random_processes import Writer
from support import SPECS, compiled
from visuals.filming import filmed, started, states_at

DESK = """
    distributions: {gap: {exponential: {mean: 1}}, work: {exponential: {mean: 0.8}}}
    sources: {callers: {every: gap(), to: desk}}
    stations: {desk: {service: work()}}
    warmup: 20
    stop: {at: 400}
"""


def random_spec(kind, seed):
    if kind == "network":
        return compiled(text_of(network(seed)))
    return compiled(text_of(Writer(seed, is_wide=True, has_ties=seed % 3 == 0).spec()))


def outcome(engine):
    try:
        engine.run()
    except RunError as error:
        return error.time, "failed"
    return engine.sim.now, engine.sim.events, np.array(engine.measures()).tobytes()


def check_movements(spec):
    model = watchable(spec)
    expected = outcome(started(spec.definition()))
    assert outcome(started(model.definition, recording=True)) == expected
    end = 0.999 * min(expected[0], 60)
    case = Case(Profile(model.definition, []), "base", model.definition.values(), Settings())
    recording = record(model, case, end / 5, end, 10**6, inf)
    chance = random.Random(0)
    times = sorted(chance.uniform(recording.start, recording.end) for _ in range(25))
    for time, state in zip(times, states_at(spec, times), strict=True):
        latest = {token: history[-1] for token, history in recording.earlier.items()}
        latest |= {move.token: move for move in recording.moves if move.time <= time}
        drawn = [move for move in latest.values() if move.state in IN_LINE + ON_SERVER]
        check_stations(spec, model, drawn, state)
        levels = {(row.gauge, row.part): row.value for row in recording.levels if row.time <= time}
        totals = Counter()
        for (gauge, _), value in levels.items():
            place, name = model.gauges[gauge]
            totals[f"{model.places[place].key}.{name}"] += value
        assert {name: state.get(name, total) for name, total in totals.items()} == totals
        # A visitor whose branch was withdrawn ends its service, even if its entity has left.
        inside = {move.entity for move in drawn} & present(latest)
        assert len(inside) == sum(state[f"{name}.inside"] for name in spec.network.sources)


def present(latest):
    """The first token of an entity is its own."""
    own = {}
    for token in sorted(latest):
        own.setdefault(latest[token].entity, latest[token])
    return {entity for entity, move in own.items() if move.state != "gone"}


def check_stations(spec, model, drawn, state):
    for name, station in spec.network.stations.items():
        here = [move for move in drawn if model.places[move.place].key == name]
        assert len(here) == state[f"{name}.present"]
        if not station.shares:
            assert sum(move.state in IN_LINE for move in here) == state[f"{name}.waiting"]
            servers = Counter(its for its, _ in {(m.state, m.server) for m in here})
            assert servers["working"] == state[f"{name}.busy"]
            if f"{name}.blocked" in state:
                assert servers["blocked"] == state[f"{name}.blocked"]
            assert servers["blocked"] >= state.get(f"{name}.halted", 0)  # those on duty


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", ["network", "process"])
def test_the_recording_is_the_models_own_state_and_changes_no_number(kind, seed):
    check_movements(random_spec(kind, seed))


def test_an_attribute_that_the_model_drops_is_not_drawn_for_a_colour():
    spec = compiled("""
        attributes: {kind: {one_of: [a, b]}}
        distributions: {u: {uniform: {min: 0, max: 1}}}
        sources: {jobs: {every: u(), attributes: {kind: a if u() < 0.5 else b}, to: desk}}
        stations: {desk: {service: u()}}
        stop: {at: 50}
    """)
    check_movements(spec)


def test_classes_follow_the_report_and_a_source_without_the_attribute_is_its_own():
    data, _ = filmed(
        compiled("""
            sources:
              orders: {every: 1, attributes: {size: 1 + (now > 5)}, to: a}
              tests: {every: 2, to: b}
            stations: {a: {service: 0.5, report: {by: size, classes: [1]}}, b: {service: 1}}
            stop: {at: 10}
        """)
    )
    assert data["classes"] == ["size 1", "others", "tests"]
    places, states, groups = (data["moves"][column::7] for column in (2, 3, 4))
    entered = Counter(
        (data["places"][place]["key"], group)
        for place, state, group in zip(places, states, groups, strict=True)
        if data["states"][state] == "entered"
    )
    assert entered == {("orders", 0): 5, ("orders", 1): 4, ("tests", 2): 4}


def test_a_line_for_a_stock_is_in_the_order_of_its_priorities():
    data, _ = filmed(
        compiled("""
            stocks: {parts: {initial: 0}}
            sources: {jobs: {every: 1, to: build}}
            processes: {build: {do: [{take: parts, priority: -entity.id}]}}
            stop: {at: 3.5}
        """)
    )
    moves = zip(data["moves"][3::7], data["moves"][6::7], strict=True)
    assert [rank for state, rank in moves if data["states"][state] == "waiting"] == [2, 1, 0]


def test_a_usual_module_records_no_movements():
    spec = compiled(DESK)
    watchable(spec)
    assert "recording" not in spec.text and "token" not in spec.text


@pytest.fixture
def play(cli, tmp_path):
    def run(text, *words):
        (tmp_path / "model.yaml").write_text(compiled(text).source.text, encoding="utf-8")
        page = tmp_path / "page.html"
        status, _, errors = cli("run", tmp_path / "model.yaml", "--html", page, *words)
        assert status == 0, errors
        return page.read_text(encoding="utf-8"), errors

    return run


def test_the_page_plays_the_replication_of_the_study_from_the_end_of_the_warm_up(
    play, cli, tmp_path
):
    options = "--seed", 7, "--first-replication", 3, "-n", 1
    page, _ = play(DESK, *options)
    assert "This plays replication 3, from 20 to 400." in page and "cut short" not in page
    data = json.loads(page.partition('type="application/json">')[2].partition("</script>")[0])
    times, states = np.cumsum(data["moves"][::7]), data["moves"][3::7]
    done = sum(
        t > 0 and data["states"][s] == "completed" for t, s in zip(times, states, strict=True)
    )
    _, output, _ = cli("run", tmp_path / "model.yaml", *options, "--format", "json")
    assert done == json.loads(output)["scenarios"][0]["measures"]["callers.completed"]["mean"]


def test_the_window_is_chosen():
    data, page = filmed(compiled(DESK), Window(5.0, 12.5, True))
    assert (data["start"], data["length"] * data["tick"]) == (5, pytest.approx(7.5))
    assert "from 5 to 12.5." in page


def test_a_window_beyond_the_run_is_explained(play):
    page, errors = play(DESK, "--animate", "500:")
    sentence = "Nothing is played: the replication ends at 400, before the start at 500."
    assert sentence in page and sentence in errors and 'id="film"' not in page


@pytest.mark.parametrize("given", ["9:3", "soon", "nan:4", "1:2:3", "inf", "3:3"])
def test_a_bad_window_is_refused_before_the_run(cli, tmp_path, given):
    words = "run", SPECS / "mmck.yaml", "--html", tmp_path / "page.html", "--animate", given
    status, output, errors = cli(*words)
    assert (status, output) == (2, "") and "--animate takes rising times" in errors


def test_a_window_needs_a_page(cli):
    assert "--animate is for --html" in cli("run", SPECS / "mmck.yaml", "--animate", "1:2")[2]


def test_a_page_that_would_be_too_large_is_cut_and_says_so(monkeypatch):
    spec = compiled(DESK)
    whole, page = filmed(spec)
    monkeypatch.setattr(html, "_MOST_BYTES", limit := len(page.encode()) - 15_000)
    data, page = filmed(spec)
    assert limit - 5000 < len(page.encode()) <= limit and "It is cut short there" in page
    assert 0 < data["length"] * data["tick"] < whole["length"] * whole["tick"]


def test_a_busy_model_is_cut_at_a_whole_instant(monkeypatch):
    monkeypatch.setattr(films, "_USUAL_ROWS", 100)
    data, page = filmed(compiled(DESK.replace("every: gap()", "every: 0.1, batch: 7")))
    times, states = np.cumsum(data["moves"][::7]), np.array(data["moves"][3::7])
    arrivals = Counter(times[(times > 0) & (states == data["states"].index("entered"))])
    assert set(arrivals.values()) == {7} and "It is cut short there" in page
