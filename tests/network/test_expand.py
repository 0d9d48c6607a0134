"""The event form of a network: what it holds, and that it stands by itself."""

import pytest

import nextevent
from network.helpers import spec
from nextevent_compiler.explain.expansion.spec import expanded_spec
from nextevent_compiler.pipeline import compile_file
from nextevent_compiler.spec.nodes import to_data
from support import SPECS, compiled, run

NETWORKS = [
    path for path in sorted(SPECS.glob("*.yaml")) if "\nstations:" in path.read_text("utf-8")
]


def expansion(text):
    """As plain data."""
    return to_data(compiled(expanded_spec(compiled(text))).tree)


def outcome(found):
    subject = nextevent.Model(found.definition(), found)
    results = subject.run(engine="python", replications=1)
    return [
        [(name, estimate.values.tobytes()) for name, estimate in scenario.measures.items()]
        for scenario in results.scenarios
    ]


def shortened(found):
    """A long run, cut to a fiftieth before its module is written."""
    model = found.model
    if model.warmup and model.stop_at:
        model.warmup, model.stop_at = model.warmup / 50, model.stop_at / 50
    return found


def assert_stands_alone(text):
    original = compiled(text)
    expanded = compiled(expanded_spec(original))
    assert (expanded.network, expanded.warnings) == (None, [])
    assert outcome(expanded) == outcome(original)


@pytest.mark.parametrize("path", NETWORKS, ids=lambda path: path.stem)
def test_an_expanded_spec_gives_the_same_measures(cli, tmp_path, path):
    status, text, warnings = cli("expand", path)
    assert (status, warnings) == (0, "")
    (copy := tmp_path / "copy.yaml").write_text(text, encoding="utf-8")
    expanded = compile_file(copy)
    assert (expanded.network, expanded.warnings) == (None, [])
    original = compile_file(path)
    assert expanded.model.scenarios == original.model.scenarios
    assert outcome(shortened(expanded)) == outcome(shortened(original))


def test_a_spec_with_no_network_is_printed_as_it_is(cli):
    path = SPECS / "inventory.yaml"
    assert to_data(compiled(cli("expand", path)[1]).tree) == to_data(compile_file(path).tree)


def test_any_text_survives(cli, tmp_path):
    text = spec(
        name="null",
        description='Café: "two" #1\n- \U0001f600 \u2028 [x] ',
        parameters={"año": {"default": [1, 2], "description": "a, b: c?"}},
        queues={"bare": None},
        stations={"caja": {"initial": 1, "service": "max(año[0],\n  año[1])"}},
        report={"yes: no": "caja.W", "- a #b": "len(bare)"},
    )
    (path := tmp_path / "odd.yaml").write_text(text, encoding="utf-8")
    original, again = compile_file(path), compiled(cli("expand", path)[1])
    for key in ("name", "description", "parameters"):
        assert to_data(again.tree[key]) == to_data(original.tree[key])
    assert outcome(again) == outcome(original)


def test_the_names_of_the_spec_are_left_to_it():
    assert_stands_alone("""
    parameters: {wait: 2, head: 1, server: 2, each: 2, entry: 3, patient: 1, index: 2}
    distributions:
      gap: {exponential: {mean: wait}}
      work: {exponential: {mean: entry + entity.wait / 9 + entity.server}}
    sources: {patients: {every: gap(), batch: each, to: a}}
    stations:
      a:
        servers: server
        batch: {min: head, max: 3}
        service: work() * patient
        patience: 4 * index
        on_start: [{let: {last: 1, follower: 2}}, {assert: last < follower}]
        report: {servers: true}
    stop: {at: 100}
    """)


def test_the_modellers_own_events_read_the_network():
    assert_stands_alone("""
    entities: {note: {fields: {size: int}, later: {next: note}}}
    distributions:
      gap: {exponential: {mean: 1}}
      level: {discrete: {values: [low, high]}}
      work:
        mixture:
          weights: [2, 1]
          components:
            - exponential: {mean: 1 if kind == low else 2, truncate: {max: 3 + a.waiting}}
            - 0.5
    attributes: {kind: {one_of: [low, high]}}
    state: {total: 0.0, costs: [1, 2], opening: a.servers}
    queues:
      log: {fields: {at: float, note: note}, discipline: {order_by: at * (a.waiting - 2)}}
    statistics: {seen: {tally: {quantiles: [0.5], split: {size: 2}}}}
    sources: {s: {every: gap(), attributes: {kind: level()}, to: a}}
    stations:
      a:
        servers: 2
        service: work()
        discipline: {order_by: kind}
        on_finish:
          - {create: note, as: n, with: {size: a.waiting}}
          - {enqueue: log, with: {at: now, note: n}}
    events:
      audit:
        every: 5
        do:
          - {for: cost, in: costs, do: [{set: {total: total + cost * opening}}]}
          - {for: row, in: log, do: [{observe: {"seen[row.note.size % 2]": row.at}}]}
          - {remove: log, as: row, where: row.at < now, then: [{dispose: row.note}]}
          - {send: a, with: {kind: high}}
    stop: {at: 100}
    report: {total: total, twice: 2 * total, wait: a.Wq, drawn: gap.mean, costs: costs}
    """)


def test_named_states_outlive_an_attribute_that_is_not_kept():
    assert_stands_alone("""
    attributes: {kind: {one_of: [low, high], initial: low}}
    distributions: {level: {discrete: {values: [low, high]}}}
    sources: {s: {every: 2, to: a}}
    stations: {a: {service: 1 if level() == low else 3}}
    stop: {at: 50}
    """)


def test_what_cannot_happen_is_written_as_zero():
    assert_stands_alone("""
    pools: {spare: 1}
    sources: {s: {every: 2, to: a}}
    stations: {a: {service: 1}}
    stop: {at: 50}
    report: {lost: s.lost, busy: spare.busy, wait: a.Wq}
    """)


def test_an_ordered_line_that_nothing_reaches():
    original = compiled("""
    sources: {s: {every: 2, attributes: {level: 1}, to: a}}
    stations: {a: {service: 1}, b: {service: 1, discipline: {order_by: level}}}
    stop: {at: 50}
    """)
    assert outcome(compiled(expanded_spec(original))) == outcome(original)


def test_a_data_file_keeps_its_options(cli, tmp_path):
    (tmp_path / "times.csv").write_text("time;n\n1,5;1\n2,5;2\n", encoding="utf-8")
    options = {"file": "times.csv", "column": "time", "delimiter": ";", "decimal": "comma"}
    text = spec(
        distributions={"work": {"empirical": options}},
        stations={"a": {"initial": 9, "service": "work()"}},
    )
    (path := tmp_path / "data.yaml").write_text(text, encoding="utf-8")
    (copy := tmp_path / "copy.yaml").write_text(cli("expand", path)[1], encoding="utf-8")
    assert to_data(compile_file(copy).tree)["distributions"] == {"work": {"empirical": options}}
    assert outcome(compile_file(copy)) == outcome(compile_file(path))


def test_a_plain_station_has_only_what_its_report_reads():
    text = """
    distributions: {gap: {exponential: {mean: 1}}}
    sources: {s: {every: gap(), to: a}}
    stations: {a: {servers: 2, service: 1}}
    stop: {at: 9}
    report: {wait: a.Wq}
    """
    tree = expansion(text)
    assert tree["state"] == {"a_busy": 0, "network_inside": 0}
    assert tree["entities"] == {"entity": {"later": {"arrived": "float"}}}
    assert tree["queues"] == {"a_line": {"fields": {"entity": "entity"}}}
    assert tree["statistics"] == {"a_wait": "tally"}
    assert set(tree["events"]) == {"s_arrival", "a_finish"}


def test_a_chain_of_200_stations():
    names = [f"q{index}" for index in range(200)]
    blocking = {"service": 1, "waiting_room": 0, "when_full": "block"}
    stations = {
        name: blocking | {"to": to} for name, to in zip(names, [*names[1:], "exit"], strict=True)
    }
    stations["q0"], stations["q199"]["service"] = {"service": 1, "to": "q1"}, 3
    text = spec(
        sources={"s": {"initial": 250, "to": "q0"}}, stations=stations, report={"end": "now"}
    )
    found = compiled(text)
    results = nextevent.Model(found.definition(), found).run(engine="python")
    assert results.scenarios[0]["end"].mean == 199 + 250 * 3


def test_run_control_reads_the_network():
    text = """
    sources: {s: {every: 2, to: a}}
    stations: {a: {service: 1}}
    regeneration: s.inside == 0
    invariants: [a.waiting == 0]
    stop: {when: a.served >= 3}
    report: {end: now}
    """
    tree = expansion(text)
    assert tree["regeneration"] == "s_inside == 0"
    assert tree["state"]["s_inside"] == 0
    assert run(text) == {"end": 7, "still_inside": 0}
