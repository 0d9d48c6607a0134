"""M/D/c, the time in system, intervals, sweeps, and options that cannot be answered."""

import json
from math import exp, sqrt

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from nextevent_analysis.theory import Queue, Times, load_intervals, solve
from support import SPECS

CONSTANT = Times.constant()


@pytest.fixture
def ask(cli):
    def answer(line):
        status, output, errors = cli("theory", *line.split(), "--format", "json")
        assert status == 0, errors
        return json.loads(output)

    return answer


@pytest.mark.parametrize(("servers", "load"), [(2, 0.8), (3, 0.05), (10, 0.9), (400, 0.97)])
def test_constant_service_against_crommelins_series(servers, load):
    offered, rounds = servers * load, np.arange(1, 3000)
    means, places = rounds * offered, rounds * servers
    excess = means * stats.poisson.sf(places - 1, means) - places * stats.poisson.sf(places, means)
    solution = solve(Queue(offered, 1, servers, service=CONSTANT))
    assert solution.exact
    assert solution.measures.Wq == approx((excess / means).sum(), rel=1e-8)
    no_wait = exp(-(stats.poisson.sf(places - 1, means) / rounds).sum())
    assert solution.measures.p_wait == approx(1 - no_wait, rel=1e-8)
    assert solution.wait_tail(0) == approx(1 - no_wait, rel=1e-8)
    listed = solution.probabilities(3000)
    assert (listed.sum(), listed @ np.arange(3000)) == approx((1, solution.measures.L))


def test_the_time_in_system_of_one_and_two_servers(ask):
    (found,) = ask("M/M/1 --arrival-rate 60 --service-rate 66 --sojourn 0.5")["sojourn_tail"]
    assert found == {"time": 0.5, "probability": approx(exp(-3))}
    tail, waits = solve(Queue(70, 40, 2)).sojourn_tail, 49 / 60
    for time in (0.001, 0.1, 5):
        expected = exp(-40 * time) + waits * 40 / 30 * (exp(-10 * time) - exp(-40 * time))
        assert tail(time) == approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "queue",
    [
        Queue(7, 2, 3, 8),
        Queue(1, 2, 2, 6, 9, abandonment_rate=3),
        Queue(1, 2, service=Times.erlang(3)),
        Queue(4, 2, 3, service=CONSTANT),
        Queue(1.2, 2, arrivals=CONSTANT),
    ],
    ids=str,
)
def test_the_area_under_the_tail_is_the_mean_time_in_system(queue):
    solution = solve(queue)
    area = sum(
        integrate.fixed_quad(np.vectorize(solution.sojourn_tail), *ends, n=8)[0]
        for ends in ((0, 0.5), (0.5, 1), (1, 1.5), (1.5, 4), (4, 20))
    )
    assert area == approx(solution.measures.W, rel=1e-4)


def test_an_interval_for_the_load_is_the_estimate_times_an_f_quantile(ask):
    # Tables of F give 2.12 for 20 and 20 degrees of freedom at 5%.
    line = "M/M/1 --arrival-rate 2 --service-rate 5 --observations 10 --confidence 0.9"
    found = ask(line)["intervals"]
    assert found["load"] == approx([0.4 / 2.12, 0.4 * 2.12], rel=0.003)
    assert found["L"] == approx([load / (1 - load) for load in found["load"]])
    assert ask(line.replace("rate 2", "rate 4"))["intervals"]["L"][1] is None


@pytest.mark.parametrize(
    ("arrivals", "service"), [(Times(), Times()), (Times(), CONSTANT), (Times.erlang(3), Times())]
)
def test_each_end_of_the_intervals_misses_as_often_as_it_should(arrivals, service):
    random, trials, gaps, services = np.random.default_rng(1), 1500, 5, 40
    truth = solve(Queue(0.5, 1, arrivals=arrivals, service=service)).measures.L

    def estimates(times, count):
        shape = count / times.scv if times.scv else 0
        return shape / random.gamma(shape, size=trials) if shape else np.ones(trials)

    ends = np.array(
        [
            load_intervals(
                Queue(a / 2, s, arrivals=arrivals, service=service), gaps, services, 0.8
            )["L"]
            for a, s in zip(estimates(arrivals, gaps), estimates(service, services), strict=True)
        ]
    )
    misses = (ends[:, 0] > truth).mean(), (ends[:, 1] < truth).mean()
    assert misses == approx((0.1, 0.1), abs=4 * sqrt(0.09 / trials))


def test_a_sweep_finds_where_the_wait_reaches_a_limit_short_of_instability(ask):
    answer = ask("M/M/1 --service-rate 66 --sweep arrival-rate=50:70:10 --break-even Wq=1")
    assert [point["measures"].get("L") for point in answer["points"]] == approx([3.125, 10, None])
    (turn,) = answer["break_even"][0]["points"]
    assert turn["at"] == approx(66**2 / 67)
    assert answer["sensitivity"][0]["change"] == approx(10 - 3.125)
    assert "arrival_rate=70" in answer["warnings"][0]


def test_sensitivity_and_the_cost_at_which_the_best_crew_changes(ask):
    answer = ask(
        "M/M/c --arrival-rate 25 --service-rate 4 --waiting-cost 100 "
        "--sweep server-cost=20,50,100 --break-even best"
    )
    assert [point["measures"]["best"] for point in answer["points"]] == [10, 9, 8]
    # One more worker pays if the cost is under 100 times the fall in the published L.
    turns = [turn["at"] for turn in answer["break_even"][0]["points"]]
    assert turns == approx([100 * (6.7863 - 6.4594), 100 * (7.7436 - 6.7863)], abs=0.01)
    effects = ask("M/M/1 --arrival-rate 1 --sweep mean-service=0.25,0.5")["sensitivity"]
    effects = {one["measure"]: (one["change"], one["elasticity"]) for one in effects}
    assert (effects["L"], effects["utilization"]) == (approx((2 / 3, 1.5)), approx((0.25, 1)))


def test_two_scenarios_break_even(ask, cli, tmp_path):
    path = tmp_path / "lines.yaml"
    path.write_text(
        "nextevent: 1\nparameters: {lines: 1, loss: 1.5}\n"
        "distributions: {unit: {exponential: {mean: 1}}}\nsources: {calls: {every: unit(), to: s}}\n"
        "stations: {s: {servers: lines, service: unit(), waiting_room: 0}}\nstop: {at: 10}\n"
        "report: {cost: 3 * lines + loss * s.p_reject, worst: s.sojourn.max}\n"
        "scenarios: {one: {}, two: {lines: 2}}\n"
    )
    line = f"{path} --scenario one two --sweep loss=1,50 --break-even cost"
    assert ask(line)["break_even"][0]["points"][0]["at"] == approx(3 / (1 / 2 - 1 / 5))
    assert "at loss = 10: cost of one rises above that of two" in cli("theory", *line.split())[1]
    (turn,) = ask(f"{path} --sweep lines=1,9 --break-even p_reject=0.1")["break_even"][0]["points"]
    assert (turn["at"], turn["low"], turn["high"]) == (None, 2, 3)
    assert ask(str(path))["left_out"] == ["worst"]
    assert "Theory has no value for worst." in cli("theory", path)[1]


def test_a_break_even_between_two_sizes_of_room(ask, tmp_path):
    path = tmp_path / "room.yaml"
    path.write_text(
        "nextevent: 1\nparameters: {room: 1}\ndistributions: {unit: {exponential: {mean: 1}}}\n"
        "sources: {calls: {every: unit(), to: s}}\n"
        "stations: {s: {service: unit(), waiting_room: room}}\nstop: {at: 10}\n"
    )
    # At a load of 1, the share that is rejected is 1 / (room + 2).
    (turn,) = ask(f"{path} --sweep room=0,9 --break-even p_reject=0.15")["break_even"][0]["points"]
    assert (turn["at"], turn["low"], turn["high"]) == (None, 4, 5)


def test_an_unstable_station_answers_or_names_every_option(ask, cli):
    line = "M/M/1 --arrival-rate 2 --service-rate 1 --states 40 --more-than 1 --wait 1"
    answer = ask(f"{line} --time 3")
    (moment,) = answer["transient"]
    assert moment["more_than"][0]["probability"] == approx(1 - sum(moment["probabilities"][:2]))
    assert answer["warnings"][1:] == ["--wait has no answer without a steady state"]
    assert cli("theory", *line.split(), "--time", 3)[1].splitlines()[-2].split()[0] == "40"
    warned = [warning.split()[0] for warning in ask(f"{line} --max-wait 1")["warnings"][1:]]
    assert warned == ["--states", "--more-than", "--wait"]


@pytest.mark.parametrize(
    ("room", "fixed"), [("--capacity 9", "the capacity (9,"), ("--waiting-room 4", "to wait (4)")]
)
def test_the_best_number_of_servers_says_what_was_held_fixed(cli, room, fixed):
    line = f"theory M/M/c/K --arrival-rate 3 --service-rate 1 {room} --server-cost 1 --lost-cost 5"
    assert fixed in cli(*line.split())[1].splitlines()[-1]


ONE = "M/M/1 --arrival-rate 1 --service-rate 2"


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        (f"{ONE} --confidence 0.9", 2, "give --observations too"),
        (f"{ONE} --observations 0", 2, "at least 1"),
        (f"{ONE} --mean-patience 1 --observations 9", 1, "a third rate"),
        (f"{ONE} --break-even L=1", 2, "give --sweep too"),
        (f"{ONE} --max-states 10", 2, "for a spec"),
        (f"{ONE} --sweep mean-service=1,2", 2, "both set and swept"),
        (f"{ONE} --sweep speed=1,2", 2, "cannot vary 'speed'"),
        (f"{ONE} --sweep capacity=1.5,2", 2, "whole number"),
        (f"{ONE} --sweep capacity=1,2 --states 3", 2, "--states does not apply"),
        (f"{ONE} --sweep capacity=1,2 --break-even L", 2, "needs =VALUE"),
        (f"{ONE} --sweep capacity=1,2 --break-even cost=1", 2, "has no 'cost'"),
        ("M/M/1 --service-rate 1 --sweep arrival-rate=2,3", 1, "unstable"),
        ("birth-death --births 1 --deaths 1 --sweep servers=1,2", 2, "does not apply"),
        (f"{SPECS / 'mmck.yaml'} --initial 1", 2, "give --time too"),
    ],
)
def test_refusals(cli, line, status, message):
    found, _, errors = cli("theory", *line.split())
    assert (found, message in errors) == (status, True), errors


def test_a_sweep_of_a_spec_gives_the_cost_of_the_best_beside_its_own(ask, tmp_path):
    """At a load of 1.5, Erlang C gives L = 24/7 for two servers, and 33/19 for three."""
    path = tmp_path / "desk.yaml"
    path.write_text(
        "nextevent: 1\nparameters: {lam: 1.0}\ndistributions: {work: {exponential: {mean: 1}}}\n"
        "sources: {s: {rate: lam, to: a}}\nstations: {a: {servers: 2, service: work()}}\n"
    )
    answer = ask(f"{path} --server-cost 1 --waiting-cost 1 --sweep lam=1,1.5 --break-even a.L=2")
    found = answer["points"][1]["measures"]
    assert (found["cost"], found["best_cost"]) == approx((2 + 24 / 7, 3 + 33 / 19))
    assert "best_cost" in answer["columns"]
    assert 1 < answer["break_even"][0]["points"][0]["at"] < 1.5


def test_the_best_within_a_range_says_if_one_outside_costs_less(ask):
    line = "M/M/c --service-rate 1 --arrival-rate 5 --waiting-cost 30 --server-cost 1 --servers"
    assert ask(f"{line} 6:7")["warnings"] == ["7 is the best only within --servers; 10 cost less"]
    assert ask(f"{line} 6:10")["warnings"] == []
