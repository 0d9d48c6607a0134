"""Pairs of features against small Markov chains, solved exactly. Entities arrive at rate 1."""

import numpy as np

from network.test_closed_forms import agree, simulate

FAILS = {"uptime": "5 * unit()", "repair": "unit()"}


def solve(start, moves):
    """`moves` gives (rate, next state) pairs. Returns the long-run mean of a function of state."""
    states, rates = [start], []
    for state in states:
        for rate, following in moves(*state):
            if rate:
                states += [following] * (following not in states)
                rates.append((states.index(state), states.index(following), rate))
    flow = np.zeros((len(states), len(states)))
    for source, target, rate in rates:
        flow[target, source] += rate
        flow[source, source] -= rate
    flow[0] = 1
    shares = np.linalg.solve(flow, np.eye(len(states))[0])
    return lambda of: shares @ [of(*state) for state in states]


def check(expected, stations, **parts):
    agree(simulate(stations, length=1000, report={m: m for m in expected}, **parts), expected)


def test_a_server_that_is_blocked_and_breaks_down():
    def moves(line, server, up, busy):
        def settled(line, server, up, busy):
            if server == "held" and not busy:
                server, busy = "free", True
            if server == "free" and up and line:
                line, server = line - 1, "work"
            return line, server, up, busy

        yield line < 2, settled(line + 1, server, up, busy)
        yield 2 * (server == "work" and up), settled(line, "held", up, busy)
        yield busy, settled(line, server, up, False)
        yield 0.2 if up else 1, settled(line, server, not up, busy)

    mean = solve((0, "free", True, False), moves)
    expected = {
        "a.Lq": mean(lambda line, *_: line),
        "a.p_reject": mean(lambda line, *_: line == 2),
        "a.utilization": mean(lambda _, server, up, busy: server == "work" and up),
        "a.blocked_share": mean(lambda _, server, up, busy: server == "held" and up),
        "a.down_share": 1 / 6,
        "b.throughput": mean(lambda *state: state[-1]),
    }
    a = {"service": "unit() / 2", "waiting_room": 2, "breakdowns": FAILS, "to": "b"}
    check(expected, {"a": a, "b": {"service": "unit()", "waiting_room": 0, "when_full": "block"}})


def test_batches_with_abandonment():
    def moves(line, served):
        def settled(line, served):
            return (
                (line - min(line, 3), min(line, 3)) if line >= 2 and not served else (line, served)
            )

        yield line < 4, settled(line + 1, served)
        yield 0.4 * (served > 0), settled(line, 0)
        yield line / 4, (line - 1, served)

    mean = solve((0, 0), moves)
    waiting, rejected = mean(lambda line, _: line), mean(lambda line, _: line == 4)
    expected = {
        "a.W": mean(lambda line, served: line + served) / (1 - rejected),
        "a.Wq": waiting / (1 - rejected),
        "a.p_abandon": waiting / 4,
        "a.utilization": mean(lambda _, served: served > 0),
    }
    a = {"service": "2.5 * unit()", "batch": {"min": 2, "max": 3}, "patience": "4 * unit()"}
    check(expected, {"a": a | {"waiting_room": 4}})


def test_jockeying_between_unequal_servers():
    def moves(fast, slow):
        def settled(fast, slow):
            step = (slow > fast + 1) - (fast > slow + 1)
            return fast + step, slow - step

        yield fast + slow < 5, (fast + 1, slow) if fast <= slow else (fast, slow + 1)
        yield fast > 0, settled(fast - 1, slow)
        yield (slow > 0) / 4, settled(fast, slow - 1)

    mean = solve((0, 0), moves)
    expected = {
        "a.L": mean(lambda fast, slow: fast + slow),
        "a.server_busy[0].mean": mean(lambda _, slow: slow > 0),
        "a.p_reject": mean(lambda fast, slow: fast + slow == 5),
    }
    a = {"service": "unit()", "speeds": [0.25, 1], "lines": "per_server", "jockeying": True}
    check(expected, {"a": a | {"waiting_room": 3}})


def test_preemption_with_abandonment():
    """One whose service has started does not abandon, though it waits again."""

    def moves(high, low, started):
        def settled(high, low, started):
            return (0, low - 1, 1) if low and not (high or started) else (high, low, started)

        room = high + low + started < 4
        yield room, (high + 1, low, started)
        yield room, settled(high, low + 1, started)
        yield high and 1.25 + (high - 1) / 2, settled(high - 1, low, started)
        yield 1.25 * (started and not high), settled(0, low, 0)
        yield low / 2, (high, low - 1, started)

    mean = solve((0, 0, 0), moves)
    admitted = mean(lambda *counts: sum(counts) < 4)
    expected = {
        "a[1].L": mean(lambda high, *_: high),
        "a[2].Wq": mean(lambda high, low, started: low + started * (high > 0)) / admitted,
        "a[2].p_abandon": mean(lambda _, low, started: low) / 2,
    }
    a = {"service": "0.8 * unit()", "patience": "2 * unit()", "waiting_room": 3}
    a |= {"discipline": {"order_by": "level"}, "preempt": "resume", "report": {"by": "level"}}
    sources = {f"s{n}": {"every": "gap()", "attributes": {"level": n}, "to": "a"} for n in (1, 2)}
    check(expected, {"a": a}, sources=sources)


def test_an_operator_who_also_repairs():
    def moves(n, up):
        yield n < 3, (n + 1, up)
        yield 2 * (n > 0 and up), (n - 1, up)
        yield 0.2 * (n > 0) if up else 1, (n, not up)

    mean = solve((0, True), moves)
    expected = {
        "a.L": mean(lambda n, _: n),
        "a.down_share": mean(lambda _, up: not up),
        "operator.utilization": mean(lambda n, _: n > 0),
    }
    a = {"servers": 1, "service": "unit() / 2", "needs": "operator", "waiting_room": 2}
    a["breakdowns"] = FAILS | {"clock": "busy", "needs": "operator"}
    check(expected, {"a": a}, pools={"operator": 1})


def test_spare_machines_and_a_crew_for_two_stages():
    """A freed crew takes a machine that waits, before the one that it stripped comes back."""

    def moves(strip, rebuild, task):
        def settled(strip, rebuild):
            return strip, rebuild, "rebuild" if rebuild else "strip" if strip else ""

        yield min(5 - strip - rebuild, 3) / 4, (strip + 1, rebuild, task or "strip")
        following = settled(strip - 1, rebuild)[2] or "rebuild"
        yield 2 * (task == "strip"), (strip - 1, rebuild + 1, following)
        yield 2 * (task == "rebuild"), settled(strip, rebuild - 1)

    mean = solve((0, 0, ""), moves)
    expected = {
        "a.in_service.mean": mean(lambda strip, rebuild, _: min(5 - strip - rebuild, 3)),
        "rebuild.L": mean(lambda _, rebuild, task: rebuild),
        "crew.utilization": mean(lambda *state: state[-1] != ""),
    }
    stage = {"service": "unit() / 2", "needs": "crew", "servers": "inf"}
    stations = {
        "a": {"servers": 3, "service": "4 * unit()", "to": "strip"},
        "strip": stage | {"to": "rebuild"},
        "rebuild": stage | {"pool_priority": -1, "to": "a"},
    }
    check(expected, stations, pools={"crew": 1}, sources={"s": {"initial": 5, "to": "a"}})
