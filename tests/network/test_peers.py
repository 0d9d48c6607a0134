"""Ciw and SimPy, given the same gaps and service times, must give the same waits."""

import ciw
import numpy as np
import pytest
import simpy

from network.helpers import Outcome, replayed, scripted

COUNT = 400


def draws(seed, mean, count=COUNT):
    return np.random.default_rng(seed).exponential(mean, count).tolist()


GAPS, WORK, PATIENCE = draws(1, 1.0), draws(2, 1.8), draws(3, 3.0)
TIMES = np.cumsum(GAPS).tolist()
LEVELS = np.random.default_rng(4).integers(0, 3, COUNT).tolist()
PEOPLE = [
    (time, {"work": work, "temper": temper, "level": level})
    for time, work, temper, level in zip(TIMES, WORK, PATIENCE, LEVELS, strict=True)
]


def same(ours, theirs):
    assert len(ours) == len(theirs) > 0
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-9)


def ours(**station):
    return Outcome(scripted(PEOPLE, {"a": {"servers": 2, "service": "work", **station}}))


class Own(ciw.dists.Distribution):
    """The value that belongs to each individual, whenever it is asked for."""

    def __init__(self, values):
        self.values = values

    def sample(self, t=None, ind=None):
        return self.values[ind.id_number - 1]


def ciw_arrivals(times=TIMES):
    return ciw.dists.Sequential([*np.diff([0, *times]).tolist(), float("inf")])


def ciw_records(**network):
    simulation = ciw.Simulation(ciw.create_network(**network))
    simulation.simulate_until_max_time(20 * COUNT)
    return sorted(simulation.get_all_records(), key=lambda r: (r.id_number, r.exit_date))


@pytest.mark.parametrize(
    ("station", "options"),
    [
        ({}, {}),
        ({"servers": "inf"}, {"number_of_servers": [float("inf")]}),
        ({"waiting_room": 3}, {"queue_capacities": [3]}),
        ({"waiting_room": 0}, {"queue_capacities": [0]}),
        ({"discipline": "lifo"}, {"service_disciplines": [ciw.disciplines.LIFO]}),
        ({"patience": "temper"}, {"reneging_time_distributions": [Own(PATIENCE)]}),
        (
            {"patience": "temper", "waiting_room": 2},
            {"reneging_time_distributions": [Own(PATIENCE)], "queue_capacities": [2]},
        ),
        ({"balk": "a.present >= 4"}, {"baulking_functions": [lambda n, **_: float(n >= 4)]}),
    ],
)
def test_one_station_against_ciw(station, options):
    network = {
        "arrival_distributions": [ciw_arrivals()],
        "service_distributions": [Own(WORK)],
        "number_of_servers": [2],
    }
    records, outcome = ciw_records(**network | options), ours(**station)
    words = {"service": "served", "rejection": "rejected", "baulk": "balked", "renege": "abandoned"}
    assert outcome.column("outcome") == [words[r.record_type] for r in records]
    same(outcome.column("wait"), np.nan_to_num([r.waiting_time for r in records]))
    same(outcome.column("left"), [r.exit_date for r in records])


def test_blocking_line_against_ciw():
    works = [draws(seed, mean) for seed, mean in ((5, 1.2), (6, 0.7), (7, 1.5))]
    records = ciw_records(
        arrival_distributions=[ciw_arrivals(), None, None],
        service_distributions=[Own(work) for work in works],
        number_of_servers=[2, 1, 2],
        queue_capacities=[float("inf"), 1, 0],
        routing=[[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, 0.0, 0.0]],
    )
    people = [
        (time, dict(zip("xyz", own, strict=True))) for time, *own in zip(TIMES, *works, strict=True)
    ]
    stations = {
        "a": {"servers": 2, "service": "x", "to": "b"},
        "b": {"service": "y", "waiting_room": 1, "when_full": "block", "to": "c"},
        "c": {"servers": 2, "service": "z", "waiting_room": 0, "when_full": "block"},
    }
    outcome = Outcome(scripted(people, stations))
    assert sum(outcome.column("blocked")) > 100
    same(outcome.column("wait"), [r.waiting_time for r in records])
    same(outcome.column("blocked"), [r.time_blocked for r in records])


@pytest.mark.parametrize("policy", [False, "resume", "restart"])
def test_priorities_against_ciw(policy):
    classes = {f"level {level}": level for level in range(3)}
    times = {
        name: [t for t, x in zip(TIMES, LEVELS, strict=True) if x == level]
        for name, level in classes.items()
    }
    records = ciw_records(
        arrival_distributions={name: [ciw_arrivals(times[name])] for name in classes},
        service_distributions={name: [Own(WORK)] for name in classes},
        number_of_servers=[2],
        priority_classes=(classes, [policy]),
    )
    outcome = ours(discipline={"order_by": "level"}, **({"preempt": policy} if policy else {}))
    same(outcome.column("left"), [r.exit_date for r in records if r.record_type == "service"])


@pytest.mark.parametrize("policy", ["resume", "restart"])
def test_shifts_against_ciw(policy):
    roster = ciw.Schedule([3, 0], [20.0, 25.0], preemption=policy)
    records = ciw_records(
        arrival_distributions=[ciw_arrivals()],
        service_distributions=[Own(WORK)],
        number_of_servers=[roster],
    )
    shifts = {"on_duty": [3, 0], "durations": [20, 5], "work": policy}
    outcome = Outcome(scripted(PEOPLE, {"a": {"shifts": shifts, "service": "work"}}))
    same(outcome.column("left"), [r.exit_date for r in records if r.record_type == "service"])


def test_a_replayed_distribution_is_drawn_at_each_start():
    records = ciw_records(
        arrival_distributions=[ciw_arrivals()],
        service_distributions=[ciw.dists.Sequential(WORK)],
        number_of_servers=[2],
        queue_capacities=[2],
    )
    station = {"servers": 2, "service": "work()", "waiting_room": 2}
    outcome = Outcome(scripted(TIMES, {"a": station}, distributions={"work": replayed(WORK)}))
    same(outcome.column("left"), [r.exit_date for r in records])


def in_simpy(build):
    """`build(env)` gives the process of one person, which returns a value."""
    env = simpy.Environment()
    visit = build(env)

    def person(index):
        yield env.timeout(TIMES[index])
        return (yield from visit(index))

    people = [env.process(person(index)) for index in range(COUNT)]
    env.run(env.all_of(people))
    return [process.value for process in people]


def test_priority_and_abandonment_against_simpy():
    def build(env):
        desk = simpy.PriorityResource(env, 2)

        def visit(i):
            with desk.request(LEVELS[i]) as request:
                served = request in (yield request | env.timeout(PATIENCE[i]))
                wait = env.now - TIMES[i]
                yield env.timeout(WORK[i] * served)
            return wait

        return visit

    same(ours(discipline={"order_by": "level"}, patience="temper").column("wait"), in_simpy(build))


@pytest.mark.parametrize("numbered", [{}, {"speeds": [1, 1]}])
def test_preemption_against_simpy(numbered):
    def build(env):
        desk = simpy.PreemptiveResource(env, 2)

        def visit(i):
            left = WORK[i]
            while True:
                with desk.request(LEVELS[i] * COUNT + i) as request:
                    try:
                        yield request
                        started = env.now
                        yield env.timeout(left)
                        return env.now - TIMES[i] - WORK[i]
                    except simpy.Interrupt:
                        left -= env.now - started

        return visit

    same(
        ours(discipline={"order_by": "level"}, preempt="resume", **numbered).column("wait"),
        in_simpy(build),
    )


def test_shared_operator_against_simpy():
    def build(env):
        operator, lathe = simpy.Resource(env, 1), simpy.Resource(env, 2)

        def visit(i):
            steps = (operator, PATIENCE[i] / 8), (lathe, WORK[i]), (operator, 0.3)
            for resource, time in steps:
                with resource.request() as request:
                    yield request
                    yield env.timeout(time)
            return env.now

        return visit

    carrying = {"servers": "inf", "needs": "operator"}
    stations = {
        "there": {**carrying, "service": "temper / 8", "to": "lathe"},
        "lathe": {"servers": 2, "service": "work", "to": "back"},
        "back": {**carrying, "service": 0.3},
    }
    outcome = Outcome(scripted(PEOPLE, stations, pools={"operator": 1}))
    same(outcome.column("left", "back"), in_simpy(build))


def test_breakdowns_against_simpy():
    uptimes, repairs = draws(8, 6.0), draws(9, 1.0)

    def build(env):
        machine = simpy.PreemptiveResource(env, 1)

        def fail():
            for uptime, repair in zip(uptimes, repairs, strict=True):
                yield env.timeout(uptime)
                with machine.request(-1) as request:
                    yield request
                    yield env.timeout(repair)

        def visit(i):
            left = WORK[i] / 3
            while True:
                with machine.request(i) as request:
                    try:
                        yield request
                        started = env.now
                        yield env.timeout(left)
                        return env.now
                    except simpy.Interrupt:
                        left -= env.now - started

        env.process(fail())
        return visit

    station = {"service": "work / 3", "breakdowns": {"uptime": "up()", "repair": "down()"}}
    drawn = {"up": replayed(uptimes), "down": replayed(repairs)}
    outcome = Outcome(scripted(PEOPLE, {"a": station}, distributions=drawn))
    same(outcome.column("left"), in_simpy(build))


@pytest.mark.parametrize(("least", "most"), [(4, 4), (1, 5)])
def test_batch_service_against_simpy(least, most):
    def build(env):
        line = simpy.Store(env)

        def oven():
            while True:
                batch = []
                while len(batch) < least or (line.items and len(batch) < most):
                    batch.append((yield line.get()))
                yield env.timeout(1.5 * WORK[batch[0][0]])
                for _, done in batch:
                    done.succeed()

        def visit(i):
            yield line.put((i, done := env.event()))
            yield done
            return env.now

        env.process(oven())
        return visit

    outcome = ours(servers=1, service="1.5 * work", batch={"min": least, "max": most})
    same(outcome.column("left"), in_simpy(build))
