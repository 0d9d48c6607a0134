"""Where two features of a network meet. Each answer is worked out by hand."""

import pytest

from network.helpers import spec
from nextevent_compiler.diagnostics import SpecError
from support import compiled, means, on_both, run


def measured(**parts):
    return run(spec(**parts))


def closing(on_duty, after):
    return {"on_duty": on_duty, "durations": after, "repeat": False}


@pytest.mark.parametrize("batch", [{}, {"batch": 3}], ids=["single", "batch"])
def test_a_service_time_sees_what_on_start_has_set(batch):
    kiln = {"servers": 3, "service": "firing", "on_start": [{"set": {"firing": 6}}], **batch}
    found = measured(
        attributes={"firing": 2},
        sources={"pots": {"initial": 3, "to": "kiln"}},
        stations={"kiln": kiln},
        report={"end": "now"},
    )
    assert found["end"] == 6


@pytest.mark.parametrize("target", ["tier", "entity.tier"])
def test_a_class_that_only_a_hook_gives_is_reported(target):
    promote = [{"if": "entity.id % 4 == 0", "then": [{"set": {target: 3}}]}]
    found = measured(
        attributes={"tier": 0},
        sources={"s": {"every": 2, "limit": 8, "to": "desk"}},
        stations={"desk": {"service": 1, "on_arrival": promote, "report": {"by": "tier"}}},
        report={"plain": "desk[0].served", "promoted": "desk[3].served"},
    )
    assert (found["plain"], found["promoted"]) == (6, 2)


def test_a_class_that_never_comes_is_reported_empty():
    source = {"initial": 4, "attributes": {"size": "small"}, "report": {"by": "size"}}
    found = measured(
        attributes={"size": {"one_of": ["small", "large"]}},
        sources={"s": source | {"to": "desk"}},
        stations={"desk": {"service": 1}},
    )
    assert (found["s[small].created"], found["s[large].created"]) == (4, 0)


def test_shifts_go_on_while_an_event_of_the_spec_is_pending():
    shifts = {"on_duty": [1, 0], "durations": 4}
    found = measured(
        sources={"s": {"initial": 1, "to": "desk"}},
        stations={
            "desk": {
                "service": 1,
                "shifts": shifts,
                "on_finish": [{"schedule": "pay", "after": 17}],
            }
        },
        state={"paid": False},
        events={"pay": {"do": [{"set": {"paid": True}}]}},
        report={"duty": "desk.on_duty.sum", "end": "now", "paid": "paid"},
    )
    assert (found["duty"], found["end"]) == (4 + 4 + 2, 18)


@pytest.mark.parametrize(("gap", "expected"), [("0.1", 70), ("1 / 7", 49), ("0.25", 28)])
def test_a_fixed_gap_does_not_drift(gap, expected):
    source = {"first": 0, "every": gap, "until": 7, "to": "desk"}
    found = measured(sources={"s": source}, stations={"desk": {"service": 0.01}})
    assert found["s.created"] == expected


def test_let_cannot_take_the_name_of_an_attribute():
    text = spec(
        sources={"s": {"initial": 1, "attributes": {"weight": 2}, "to": "desk"}},
        stations={"desk": {"service": "weight", "on_start": [{"let": {"weight": 9}}]}},
    )
    with pytest.raises(SpecError, match="'weight' is already an attribute"):
        compiled(text)


def test_a_better_entity_preempts_although_a_server_works_overtime():
    desk = {"service": 50, "discipline": {"order_by": "grade"}, "preempt": "resume"}
    found = measured(
        sources={
            "routine": {"initial": 3, "attributes": {"grade": 2}, "to": "desk"},
            "rush": {"first": 9, "every": "inf", "attributes": {"grade": 1}, "to": "desk"},
        },
        stations={"desk": desk | {"shifts": closing([3, 1], 6)}},
    )
    assert found["rush.time_in_system.mean"] == 50


def test_an_entity_held_for_the_shortest_takes_the_first_with_room():
    tight = {"waiting_room": 0, "when_full": "block"}
    text = spec(
        sources={"s": {"initial": 3, "to": "saw"}},
        stations={
            "saw": {"service": 1, "to": {"shortest": ["by_hand", "machine"]}},
            "by_hand": {"service": 40, **tight},
            "machine": {"service": 5, **tight},
        },
        report={"end": "now", "machined": "machine.served"},
    )
    found = means(on_both(text))
    assert (found["end"], found["machined"]) == (41, 2)


def test_shortest_counts_only_servers_that_have_their_units():
    def bay(pool):
        return {"servers": "inf", "needs": pool, "service": 30}

    found = measured(
        pools={"north_crew": 1, "south_crew": 2},
        sources={"s": {"every": 1, "limit": 3, "to": {"shortest": ["north", "south"]}}},
        stations={"north": bay("north_crew"), "south": bay("south_crew")},
    )
    assert found["s.time_in_system.mean"] == 30


def test_a_run_ends_when_those_inside_are_held_for_a_station_that_has_closed():
    found = measured(
        sources={"s": {"every": 2, "until": 15, "to": "cut"}},
        stations={
            "cut": {"service": 1, "to": "pack", "breakdowns": {"uptime": 100, "repair": 1}},
            "pack": {
                "service": 0.5,
                "waiting_room": 0,
                "when_full": "block",
                "shifts": closing([1, 0], 6),
            },
        },
        report={"end": "now", "done": "s.completed", "left": "s.inside"},
    )
    assert (found["end"], found["done"], found["left"]) == (15, 2, 5)


def test_an_error_in_an_expression_of_a_station_keeps_its_column():
    line = "stations: {desk: {service: 2 * desk.waiting + wieght}}"
    text = f"sources: {{s: {{initial: 1, attributes: {{weight: 1}}, to: desk}}}}\n{line}\n"
    with pytest.raises(SpecError, match=f":{line.index('wieght') + 1}: error: unknown name"):
        compiled(text)


def lines_for(attributes):
    names = [f"x{index}" for index in range(attributes)]
    stations = {f"s{index}": {"service": 1, "to": f"s{index + 1}"} for index in range(9)}
    stations["s9"] = {"service": " + ".join(names)}
    source = {"every": 2, "limit": 5, "attributes": dict.fromkeys(names, 0.5), "to": "s0"}
    return len(compiled(spec(sources={"s": source}, stations=stations)).text.splitlines())


def test_an_attribute_costs_a_few_lines_however_many_stations_it_passes():
    assert lines_for(40) <= 1.5 * lines_for(1)


def test_preemption_settles_when_a_server_in_overtime_comes_back_on_duty():
    def sent(grade):
        return {"do": [{"send": "desk", "with": {"grade": grade}}]}

    def staffed(servers):
        return {"do": [{"set": {"desk.servers": servers}}]}

    steps = [sent(1), sent(5), staffed(1), sent(0), staffed(2)]
    desk = {"speeds": [1, 1], "service": 10, "discipline": {"order_by": "grade"}}
    found = measured(
        stations={"desk": desk | {"preempt": "resume"}},
        events={f"step{time}": step for time, step in enumerate(steps)},
        initialize=[{"schedule": f"step{time}", "at": time} for time in range(len(steps))],
        report={"end": "now", "stays": "desk.sojourn.sum"},
    )
    assert (found["end"], found["stays"]) == (18, 10 + 11 + 17)


@pytest.mark.parametrize("batch", [{}, {"batch": 2}], ids=["single", "batch"])
@pytest.mark.parametrize(
    "room", [{}, {"waiting_room": 5, "when_full": "block"}], ids=["open", "blocking"]
)
def test_a_server_is_busy_in_on_finish_and_free_in_its_route(batch, room):
    route = [{"if": "kiln.busy + crew.busy == 0", "to": "shelf"}, {"to": "exit"}]
    look = [{"set": {"seen": "kiln.busy + 10 * crew.busy"}}]
    kiln = {"servers": 1, "needs": "crew", "service": 1, "on_finish": look, "to": route}
    found = measured(
        state={"seen": 0},
        pools={"crew": 1},
        sources={"pots": {"initial": batch.get("batch", 1), "to": "kiln"}},
        stations={"kiln": kiln | batch, "shelf": {"service": 1, **room}},
        report={"seen_then": "seen", "shelved": "shelf.served / pots.created"},
    )
    assert (found["seen_then"], found["shelved"]) == (11, 1)


def test_a_run_ends_although_a_station_with_patience_is_never_reached():
    annex = {"service": 1, "patience": 2, "shifts": closing([1, 0], 3)}
    found = measured(
        sources={"s": {"initial": 2, "to": "desk"}},
        stations={"desk": {"service": 4}, "annex": annex},
        report={"end": "now"},
    )
    assert found["end"] == 8


def test_no_work_starts_as_a_pool_comes_on_duty_and_the_station_goes_off():
    found = measured(
        pools={"crew": {"shifts": closing([0, 1], 4)}},
        sources={"s": {"initial": 1, "to": "dock"}},
        stations={"dock": {"service": 1, "needs": "crew", "shifts": closing([1, 0, 1], 4)}},
    )
    assert (found["dock.Wq"], found["dock.overtime"]) == (8, 0)


@pytest.mark.parametrize(
    "shifts", [closing([1, 0, 1], 6), closing([1, 1, 0, 1], [5, 1, 6, 6])], ids=["whole", "split"]
)
def test_no_work_starts_as_a_repair_and_the_shift_end_together(shifts):
    failing = {"uptime": "4 if now < 1 else 99", "repair": 2}
    found = measured(
        sources={"s": {"every": 4.5, "limit": 1, "to": "press"}},
        stations={"press": {"service": 1, "breakdowns": failing, "shifts": shifts}},
    )
    assert (found["press.Wq"], found["press.overtime"]) == (7.5, 0)


def test_a_run_ends_when_a_hook_has_closed_a_station_that_fails():
    close = [{"set": {"press.servers": 0}}]
    failing = {"uptime": 9, "repair": 1}
    found = measured(
        sources={"s": {"initial": 4, "to": "press"}},
        stations={"press": {"service": 3, "on_finish": close, "breakdowns": failing}},
        report={"end": "now", "served": "press.served"},
    )
    assert (found["end"], found["served"]) == (3, 1)
