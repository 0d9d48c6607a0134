"""Closed networks and the balance equations: against exact values, and against the simulator."""

import json
from fractions import Fraction

import pytest
from pytest import approx

from nextevent_analysis.theory import Queue, balance, solve
from theory.counted_networks import counted_network

HEAD = """
nextevent: 1
distributions:
  unit: {exponential: {mean: 1}}
  even: {uniform: {min: 0, max: 2}}
  size: {geometric: {p: 0.5}}
  coin: {bernoulli: {p: 0.25}}
warmup: 100
stop: {at: 3000}
"""
POISSON = "x: {every: unit(), to: a}"
# A rule that never holds, and that takes a network away from the formulas.
COUNTED = "balk: a.waiting < 0"


@pytest.fixture
def spec(tmp_path):
    def write(stations, sources=POISSON):
        path = tmp_path / "model.yaml"
        path.write_text(f"{HEAD}sources: {{{sources}}}\nstations: {{{stations}}}\n")
        return path

    return write


@pytest.fixture
def ask(cli, spec):
    def answer(stations, sources=POISSON, *words):
        status, output, errors = cli("theory", spec(stations, sources), "--format", "json", *words)
        assert status == 0, errors
        return json.loads(output)

    return answer


def at(answer, station="a"):
    return answer["stations"][station]["measures"]


def test_one_station_by_its_states_is_erlang_a(ask):
    station = f"a: {{servers: 2, service: 3 * unit(), patience: 2 * unit(), {COUNTED}}}"
    answer = ask(station, POISSON, "--wait", 1, "--sojourn", 4)
    known = solve(Queue(1, 1 / 3, 2, abandonment_rate=0.5))
    assert at(answer) == approx(vars(known.measures))
    tails = [
        answer["stations"]["a"][key][0]["probability"] for key in ("wait_tail", "sojourn_tail")
    ]
    assert tails == approx([known.wait_tail(1), known.sojourn_tail(4)])
    assert answer["sources"]["x"]["time_in_system"] == approx(known.measures.Wq_served + 3)


@pytest.mark.parametrize("band", [0, 700], ids=["iteration", "elimination"])
def test_endless_lines_are_cut_where_jacksons_values_are_reached(ask, monkeypatch, band):
    monkeypatch.setattr(balance, "_WIDEST_BAND", band)
    answer = ask(
        f"a: {{service: 0.6 * unit(), to: b, {COUNTED}}}, "
        "b: {service: 0.2 * unit(), to: {a: 0.2, exit: rest}}"
    )
    assert (at(answer)["L"], at(answer, "b")["L"]) == approx((3, 1 / 3), rel=1e-7)
    assert answer["equations"]["cut"]
    assert answer["equations"]["last_change"] <= 1e-6


@pytest.mark.parametrize(("count", "throughput"), [(2, 2 / 3), (3, 22 / 39)])
def test_hunts_lines_without_buffers(ask, count, throughput):
    names = [*"abc"[:count], "exit"]
    stations = [
        f"{name}: {{service: unit(), to: {names[i + 1]}"
        + (", waiting_room: 0, when_full: block}" if i else "}")
        for i, name in enumerate(names[:-1])
    ]
    answer = ask(", ".join(stations), "x: {every: 0, population: 6, to: a}")
    assert answer["measures"]["throughput"] == approx(throughput, rel=1e-12)
    assert at(answer)["blocked_share"] == approx(1 - throughput)


def test_overflow_between_lines_is_erlangs_loss_formula(ask):
    answer = ask(
        "a: {servers: 2, service: 3 * unit(), waiting_room: 0, rejected_to: b}, "
        "b: {servers: 3, service: 3 * unit(), waiting_room: 0}"
    )
    lost = solve(Queue(3, 1, 5, 5)).measures.p_reject
    assert answer["measures"]["throughput"] == approx(1 - lost, rel=1e-12)


def test_a_rule_reads_parameters_and_draws(cli, spec):
    path = spec("a: {service: unit(), balk: a.present >= most or coin()}")
    path.write_text(path.read_text() + "parameters: {most: 2}\n")
    answer = json.loads(cli("theory", path, "--set", "most=4", "--format", "json")[1])
    assert at(answer)["L"] == approx(solve(Queue(0.75, 1, 1, 4)).measures.L)


def test_a_rule_reads_tables_and_functions(cli, spec):
    path = spec("a: {service: task(0.5), balk_probability: '1 - half(stay[a.present])'}")
    text = path.read_text().replace(
        "  even:", "  task: {args: {m: float}, exponential: {mean: m}}\n  even:"
    )
    text += "parameters: {stay: [2, 1, 0]}\nfunctions: {half: {args: {x: float}, value: x / 2}}\n"
    path.write_text(text)
    answer = json.loads(cli("theory", path, "--format", "json")[1])
    assert at(answer)["L"] == approx((1 / 2 + 2 / 8) / (1 + 1 / 2 + 1 / 8))


def test_discouraged_arrivals_leave_a_poisson_number(ask):
    answer = ask("a: {service: 2 * unit(), balk_probability: 1 - 1 / (1 + a.present)}")
    by_rate = ask("a: {service: 2 * unit()}", "x: {rate: 1 / (1 + a.present), to: a}")
    assert (at(answer)["L"], at(by_rate)["L"]) == approx((2, 2))


def test_batches_of_geometric_size(ask):
    # L = ρ (E[X] + E[X²]) / (2 E[X] (1 - ρ)), with moments of 2 and 6.
    answer = ask("a: {service: 0.2 * unit()}", "x: {every: unit(), batch: size(), to: a}")
    assert at(answer)["L"] == approx(0.4 * 8 / (4 * 0.6))
    assert at(answer)["p_wait"] == approx(1 - 0.6 / 2)


def test_the_shorter_of_two_lines_without_room_is_one_station(ask):
    lines = ", ".join(f"{name}: {{service: unit(), waiting_room: 0}}" for name in "ab")
    answer = ask(lines, "x: {every: unit(), to: {shortest: [a, b]}}")
    assert (at(answer)["utilization"], at(answer, "b")["utilization"]) == approx((0.5, 0.3))


def test_a_closed_network_against_mean_value_analysis(ask):
    demands, present = [Fraction(2), Fraction(3, 4), Fraction(3, 2)], [0, 0, 0]
    for customers in range(1, 13):
        times = [demand * (1 + ahead) for demand, ahead in zip(demands, present, strict=True)]
        present = [customers * time / sum(times) for time in times]
    stations = (
        "a: {service: 2 * unit(), to: {b: 0.25, c: rest}, RULE}, "
        "b: {service: 3 * unit(), to: a}, c: {service: 2 * unit(), to: a}"
    )
    formula, counted = (
        ask(stations.replace("RULE", rule), "x: {initial: 12, to: a}")
        for rule in ("servers: 1", COUNTED)
    )
    assert (formula["model"], counted["equations"]["states"]) == ("a closed network of 12", 91)
    for name, mean in zip("abc", present, strict=True):
        assert at(formula, name)["L"] == approx(float(mean), rel=1e-12)
        assert at(counted, name) == approx(at(formula, name))


def test_the_published_repair_crew_as_a_closed_network(ask):
    answer = ask(
        "a: {servers: 7, service: unit() / 4, to: b}, b: {servers: inf, service: 4 * even(), to: a}",
        "x: {initial: 100, to: b}",
    )
    found = [at(answer)[name] for name in ("L", "Lq", "utilization", "p_all_busy", "p_wait")]
    assert found == approx([7.5885, 1.8128, 0.8251, 0.5254, 0.5091], abs=5e-5)


def test_a_source_has_no_time_in_system_where_an_order_may_favour_another(ask):
    stations = (
        "a: {service: 0.3 * unit(), discipline: {order_by: k}, to: b}, b: {service: unit() / 4}"
    )
    sources = ", ".join(f"x{k}: {{every: unit(), attributes: {{k: {k}}}, to: a}}" for k in (1, 2))
    answer = ask(stations, sources)
    assert answer["measures"]["L"] == approx(1.5 + 1)
    assert [one["time_in_system"] for one in answer["sources"].values()] == [None, None]


FULL = "waiting_room: 1, when_full: block"


@pytest.mark.parametrize(
    ("stations", "sources", "reason"),
    [
        (f"a: {{service: 2 * unit(), {COUNTED}}}", POISSON, "unstable: once the line at a"),
        (
            "a: {service: unit()}",
            "x: {rate: 0.01 if a.present < 5000 else 2, to: a}",
            "unstable: once the line at a",
        ),
        (f"a: {{service: unit(), {FULL}, to: {{a: 0.5, exit: rest}}}}", POISSON, "deadlock"),
        (f"a: {{service: even(), {COUNTED}}}", POISSON, "service times that are not exponential"),
        ("a: {service: unit() / (1 + a.waiting)}", POISSON, "the state or the clock"),
        ("a: {service: unit()}", "x: {every: unit() * (1 + a.waiting), to: a}", "the state"),
        ("a: {service: unit(), balk: now > 5}", POISSON, "more than parameters and the counts"),
        ("a: {service: unit(), balk: a.served > 5}", POISSON, "reads a.served"),
        ("a: {service: unit(), balk: a.waiting > even()}", POISSON, "draws from even"),
        ("a: {service: unit(), balk_probability: 0.4 * a.waiting}", POISSON, "can be 1.2"),
        (
            "a: {service: unit(), balk: shy}",
            "x: {every: unit(), attributes: {shy: coin()}, to: a}",
            "more than parameters",
        ),
        (
            "a: {service: unit(), waiting_room: 2}",
            POISSON + ", y: {population: 3, every: unit(), to: a}",
            "shares a with another source",
        ),
        (
            "a: {service: unit(), waiting_room: 2, when_full: displace, discipline: lifo}",
            POISSON,
            "'when_full: displace'",
        ),
        (
            "a: {service: unit(), discipline: lifo, to: a}",
            "x: {initial: 4, to: a}",
            "never empties",
        ),
        (
            "a: {service: unit(), to: c}, c: {service: unit(), to: a}, "
            "b: {service: unit(), to: d}, d: {service: unit(), to: b}",
            "x: {initial: 2, to: {a: 0.5, b: rest}}",
            "no single steady state",
        ),
        ("a: {service: unit()}", "x: {initial: 4, to: a}", "comes to rest"),
    ],
)
def test_what_is_not_modelled_exactly_is_refused(cli, spec, stations, sources, reason):
    status, output, errors = cli("theory", spec(stations, sources))
    assert (status, output) == (1, "")
    assert reason in errors


def test_the_limit_on_states_is_stated(cli, spec):
    path = spec(f"a: {{service: 0.99 * unit(), {COUNTED}}}")
    assert "more than 1,000 states" in cli("theory", path, "--max-states", 1000)[2]
    output = cli("theory", path)[1]
    assert "exact but for a cut" in output
    assert ["L", "99"] in [line.split()[:2] for line in output.splitlines()]
    assert cli("theory", path, "--server-cost", 1)[0] == 2


def checked(cli, path):
    status, output, errors = cli(
        "run", path, "-n", 8, "--theory", "--engine", "python", "--format", "json"
    )
    assert status == 0, errors
    return json.loads(output)["theory"][0]


def test_processor_sharing_needs_only_the_mean_service_time(cli, spec):
    shared = "discipline: processor_sharing"
    found = checked(cli, spec(f"a: {{service: 0.6, {shared}, to: b}}, b: {{service: unit() / 2}}"))
    assert found["measures"]["a.L"] == {"value": approx(1.5), "exact": True, "verdict": "agrees"}
    assert {one["verdict"] for one in found["measures"].values()} == {"agrees"}
    assert "a.p_wait" in found["left_out"]


@pytest.mark.parametrize("seed", [0, 1, 7, 9, 11, 12, 16, 18, 20, 24])
def test_random_networks_agree_with_their_runs(cli, tmp_path, seed):
    path = tmp_path / "random.yaml"
    path.write_text(counted_network(seed, 1500))
    found = checked(cli, path)["measures"]
    assert len(found) > 10
    # A share of nearly 0 or 1 may not vary in so short a run, and then it has no interval.
    judged = [
        one for one in found.values() if min(abs(one["value"] - end) for end in (0, 1)) > 0.01
    ]
    assert {one["verdict"] for one in judged} == {"agrees"}
