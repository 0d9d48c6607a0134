"""The event form of a network: what it holds, and that it stands by itself."""

import pytest

import nextevent
from network.helpers import spec
from nextevent_compiler.pipeline import compile_file
from nextevent_compiler.spec.nodes import to_data
from support import SPECS, compiled, run

NETWORKS = [
    path for path in sorted(SPECS.glob("*.yaml")) if "\nstations:" in path.read_text("utf-8")
]


@pytest.mark.parametrize("path", NETWORKS, ids=lambda path: path.stem)
def test_an_expanded_spec_compiles_to_the_same_module(cli, tmp_path, path):
    status, text, warnings = cli("expand", path)
    assert (status, warnings) == (0, "")
    (copy := tmp_path / "copy.yaml").write_text(text, encoding="utf-8")
    expanded = compile_file(copy)
    assert (expanded.network, expanded.warnings) == (None, [])
    assert expanded.text == nextevent.load(path).source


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
    again = compiled(cli("expand", path)[1])
    assert to_data(again.tree) == to_data(compile_file(path).tree)


def test_a_plain_station_has_only_what_its_report_reads():
    text = """
    distributions: {gap: {exponential: {mean: 1}}}
    sources: {s: {every: gap(), to: a}}
    stations: {a: {servers: 2, service: 1}}
    stop: {at: 9}
    report: {wait: a.Wq}
    """
    tree = to_data(compiled(text).tree)
    assert tree["state"] == {"a_busy": 0, "network_inside": 0}
    assert tree["queues"] == {"a_line": {"fields": {"arrived": "float"}}}
    assert tree["statistics"] == {"a_wait": "tally"}
    assert list(tree["events"]) == ["s_arrival", "a_finish"]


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
    tree = to_data(compiled(text).tree)
    assert tree["regeneration"] == "s_inside == 0"
    assert tree["state"]["s_inside"] == 0
    assert run(text) == {"end": 7, "still_inside": 0}
