"""The shipped networks against exact, published and long-run figures."""

import numpy as np
import pytest

from support import SPECS, means, model, shipped, within_error


def results(name, replications=12, **options):
    found = shipped(name).run(engine="python", replications=replications, **options)
    return {scenario.name: scenario for scenario in found.scenarios}


def only(name, replications=12, **options):
    (scenario,) = results(name, replications, **options).values()
    return scenario


@pytest.mark.parametrize(
    ("name", "scenario", "expected"),
    [
        ("second_server", "one", {"counter.Lq": 0.26667, "counter.Wq": 40}),
        ("second_server", "two", {"counter.Lq": 0.016667, "counter.Wq": 2.5}),
        ("repair_crew", "seven", {"L": 12.0973}),
        ("repair_crew", "nine", {"L": 6.7863, "cost": 1128.63}),
        (
            "machine_repair",
            "seven",
            {
                "L": 7.5885,
                "Lq": 1.8128,
                "utilization": 0.8251,
                "p_all_busy": 0.5254,
                "p_wait": 0.5091,
            },
        ),
        ("machine_repair", "eight", {"L": 6.5145, "cost": 1051.45}),
        ("phone_lines", "15+0", {"p_reject": 0.10049, "L": 11.244}),
        ("phone_lines", "20+5", {"p_reject": 0.00126, "L": 12.527, "cost": 34.89}),
    ],
)
def test_steady_states(name, scenario, expected):
    found = only(name, 8, scenarios=scenario)
    for measure, value in expected.items():
        assert within_error(found[measure], value), measure


def test_weigh_station():
    found = shipped("weigh_station").run(engine="native", replications=30).scenarios
    expected = [
        {"L": 10, "Lq": 9.0909, "W": 0.16667, "p_empty": 0.0909},
        {"L": 23.3333, "Lq": 22.3744},
        {"L": 7.4667, "Lq": 5.7167, "p_empty": 0.06667, "p_wait": 0.81667, "p_backed_up": 0.0964},
    ]
    for scenario, values in zip(found, expected, strict=True):
        for measure, value in values.items():
            assert within_error(scenario[measure], value), (scenario.name, measure)


def test_registry_office_needs_five_clerks():
    found = results("registry_office", 4, scenarios=["four", "five"])
    four, five = found["four"]["wait"], found["five"]["wait"]
    assert five.mean + five.half_width < 10 < four.mean - four.half_width
    assert within_error(found["five"]["utilization"], 46 / 12 / 5)


def test_from_empty():
    """The published means have three digits."""
    found = results("from_empty", 500)
    for name, delay in {"first_25": 2.12, "one_fast": 4.13, "two_slow": 3.70}.items():
        assert within_error(found[name]["average_delay"], delay, 0.003)


def test_bank_with_jockeying():
    """No teller idles while anyone waits, so the mean delay is that of one shared line."""
    day = only("bank_jockeying", 120)
    assert within_error(day["average_delay"], 2.052, 0.002)
    assert day["end_time"].values.min() >= 480
    assert day["moves"].values.min() > 0


def test_the_textbook_queue_as_a_network():
    text = """
    distributions: {gap: {exponential: {mean: 1}}, work: {exponential: {mean: 0.5}}}
    sources: {s: {every: gap(), to: a}}
    stations: {a: {service: work()}}
    stop: {when: a.wait.count >= 1000}
    report: {delay: a.Wq, queue: a.Lq, busy: a.utilization, end: now}
    """
    found = means(model(text).run(engine="python", generator="pmmlcg"))
    assert [round(value, 3) for value in found.values()][:4] == [0.430, 0.418, 0.460, 1027.915]


def test_bottling_line():
    """A bottle waits for 11.5 others on average, and then behind as many at the capper."""
    line = only("bottling_line", 5)
    assert within_error(line["filler.Wq"], 11.5 * 2)
    assert within_error(line["filler.utilization"], 30 / 48)
    assert line["capper.Wq"].mean == pytest.approx(11.5, abs=12 * 24 / 14_000)


def test_workshop():
    shop = only("workshop", 6)
    assert within_error(shop["operator.utilization"], (3 + 2) / 10)
    assert within_error(shop["lathe.utilization"], 7 / 10)


def test_production_line():
    found = results("production_line", 4)
    output = [found[name]["parts_an_hour"].mean for name in ("none", "three", "ten")]
    assert output == sorted(output)
    assert output[-1] < 60 / (1 + 15 / 200)
    line = found["three"]
    ratio = line["weld_down"].values / line["weld_working"].values
    assert abs(ratio.mean() - 15 / 200) <= 4 * ratio.std(ddof=1) / np.sqrt(len(ratio))


def test_call_centre():
    day = only("call_centre", 30)
    assert within_error(day["offered"], 1230)
    assert day["answered_in_20_seconds"].mean - day["answered_in_20_seconds"].half_width > 0.8
    plenty = only("call_centre", 2, parameters={"roster": [60] * 6})
    assert (plenty["answered_in_20_seconds"].mean, plenty["abandoned"].mean) == (1, 0)


def test_emergency_department():
    month = only("emergency_department", 8)
    waits = [month[f"doctor[{kind}].Wq"].mean for kind in ("critical", "urgent", "minor")]
    assert waits == sorted(waits)
    assert within_error(month["doctor[critical].throughput"], 31 / 6 * 0.1 * (1 + 0.4))
    assert month["doctor[urgent].p_abandon"].mean == 0


def test_clinic():
    three, four = (only("clinic", 8, parameters={"doctors": count}) for count in (3, 4))
    assert (four["wait"].values < three["wait"].values).all()
    # Patience is exponential, but ends when a consultation first starts, unlike the wait.
    assert three["lost_share"].mean < three["wait"].mean / 90


def test_mmck_is_short():
    assert len((SPECS / "mmck.yaml").read_text(encoding="utf-8").splitlines()) <= 15
