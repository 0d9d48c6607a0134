"""Long runs against queueing theory. The formulas are written here, apart from the product's."""

import numpy as np
import pytest

from network.helpers import spec
from support import model, shipped, within_error

UNIT = {"gap": {"exponential": {"mean": 1}}, "unit": {"exponential": {"mean": 1}}}


def simulate(stations, sources=None, length=3000, **parts):
    text = spec(
        distributions=UNIT | parts.pop("distributions", {}),
        sources=sources or {"s": {"every": "gap()", "to": "a"}},
        stations=stations,
        warmup=200,
        stop={"at": length},
        **parts,
    )
    return model(text).run(engine="python", replications=16).scenarios[0]


def agree(scenario, expected):
    for name, value in expected.items():
        assert within_error(scenario[name], value), (name, scenario[name].mean, value)


def birth_death(birth, death, top):
    weights = np.cumprod([1.0, *(birth(n) / death(n + 1) for n in range(top))])
    return np.arange(top + 1), weights / weights.sum()


def finite_room(rate, c, top):
    n, p = birth_death(lambda _: rate, lambda n: min(n, c), top)
    accepted, waiting = rate * (1 - p[-1]), np.maximum(n - c, 0) @ p
    return {
        "counter.L": n @ p,
        "counter.Lq": waiting,
        "counter.W": n @ p / accepted,
        "counter.Wq": waiting / accepted,
        "counter.utilization": accepted / c,
        "counter.throughput": accepted,
        "counter.p_wait": p[c:-1].sum(),
        "counter.p_reject": p[-1],
    }


@pytest.mark.parametrize(("rate", "c", "top"), [(1.8, 2, 10), (3, 1, 4), (4, 5, 5), (6, 4, 30)])
def test_mmck(rate, c, top):
    parameters = {"arrival_rate": rate, "c": c, "K": top}
    (scenario,) = (
        shipped("mmck").run(engine="native", replications=40, parameters=parameters).scenarios
    )
    agree(scenario, finite_room(rate, c, top))
    wrong = finite_room(rate, c, top + 1)
    assert not within_error(scenario["counter.L"], wrong["counter.L"])


def test_finite_population_with_finite_room():
    n, p = birth_death(lambda n: (6 - n) / 3, lambda n: min(n, 2), 4)
    scenario = simulate(
        {"a": {"servers": 2, "service": "unit()", "waiting_room": 2}},
        {"s": {"population": 6, "every": "3 * gap()", "to": "a"}},
    )
    agree(scenario, {"a.L": n @ p, "a.p_reject": 2 * p[-1] / ((6 - n) @ p)})


@pytest.mark.parametrize("discipline", ["fifo", "lifo", "random"])
def test_pollaczek_khinchine(discipline):
    drawn = {"work": {"uniform": {"min": 0, "max": 1.4}}}
    scenario = simulate({"a": {"service": "work()", "discipline": discipline}}, distributions=drawn)
    agree(scenario, {"a.Wq": 1.4**2 / 3 / (2 * (1 - 0.7)), "a.p_wait": 0.7})


def test_erlang_a():
    n, p = birth_death(lambda _: 1, lambda n: min(n, 3) / 3.5 + max(n - 3, 0) / 4, 200)
    waiting = np.maximum(n - 3, 0) @ p
    station = {"servers": 3, "service": "3.5 * unit()", "patience": "temper()"}
    scenario = simulate({"a": station}, distributions={"temper": {"exponential": {"mean": 4}}})
    agree(
        scenario,
        {"a.Lq": waiting, "a.Wq": waiting, "a.p_abandon": waiting / 4, "a.p_wait": p[3:].sum()},
    )


@pytest.mark.parametrize("preempt", [False, True])
def test_two_priorities(preempt):
    """Cobham's formula, and its preemptive form, for rates of 1/2 and constant services."""
    high, low = 0.4, 1.0
    first, both = high / 2, (high + low) / 2
    residual = (high**2 + low**2) / 4
    waits = residual / (1 - first), residual / (1 - first) / (1 - both)
    if preempt:
        waits = high**2 / 4 / (1 - first), waits[1] + low / (1 - first) - low
    station = {
        "service": f"{high} if urgent else {low}",
        "discipline": {"order_by": "not urgent"},
        "report": {"by": "urgent"},
        **({"preempt": "resume"} if preempt else {}),
    }
    source = {"every": "gap()", "attributes": {"urgent": "coin()"}, "to": "a"}
    scenario = simulate(
        {"a": station}, {"s": source}, distributions={"coin": {"bernoulli": {"p": 0.5}}}
    )
    agree(scenario, {"a[true].Wq": waits[0], "a[false].Wq": waits[1], "a[false].Lq": waits[1] / 2})


def test_jackson_network():
    routing = np.array([[0, 0.6, 0.3], [0.2, 0, 0.5], [0, 0.1, 0.2]])
    rates, means = np.linalg.solve(np.eye(3) - routing.T, [1, 0, 0]), [0.5, 0.7, 0.6]
    stations = {
        name: {
            "service": f"{mean} * unit()",
            "to": dict(zip("abc", row.tolist(), strict=True)) | {"exit": "rest"},
        }
        for name, mean, row in zip("abc", means, routing, strict=True)
    }
    present = rates * means / (1 - rates * means)
    expected = {f"{name}.L": value for name, value in zip("abc", present, strict=True)}
    scenario = simulate(stations)
    agree(scenario, expected | {"s.time_in_system.mean": present.sum(), "c.throughput": rates[2]})


def test_balking_by_the_length_of_the_line():
    """An arrival joins with probability 1 / (n + 1), so the number present is Poisson."""
    station = {"service": "1.5 * unit()", "balk_probability": "a.present / (a.present + 1)"}
    agree(simulate({"a": station}), {"a.L": 1.5, "a.throughput": (1 - np.exp(-1.5)) / 1.5})


def test_batch_arrivals():
    source = {"every": "3 * gap()", "batch": 3, "to": "a"}
    agree(simulate({"a": {"service": "0.6 * unit()"}}, {"s": source}), {"a.L": 0.6 * 2 / 0.4})
