"""`theory SPEC` and `run --theory`. The simulator and the formulas share no code."""

import json
from math import exp, log

import pytest

from nextevent_compiler.explain.queueing import parts
from support import SPECS

HEAD = """
nextevent: 1
parameters: {c: 2, p: 0.25}
distributions:
  gap: {exponential: {mean: 1}}
  slow_gap: {exponential: {rate: 0.4}}
  work: {exponential: {mean: 1.2}}
  short: {uniform: {min: 0.1, max: 1.1}}
  phased: {erlang: {k: 3, mean: 0.6}}
  clipped: {exponential: {mean: 1.2, truncate: {max: 1.5}}}
  replayed: {sequence: {values: [0.1, 0.9], repeat: true}}
  blend: {mixture: {components: [replayed, short], weights: [1, 1]}}
  tiring: {exponential: {mean: 1 + now / 1000}}
"""
RUN = "warmup: 50\nstop: {at: 2000}"
ASKED = "report: {levels: 2, quantiles: [0.9], service_level: [0.5]}"


@pytest.fixture
def spec(tmp_path):
    def write(stations, sources="a: {every: gap(), to: s}", rest=RUN):
        path = tmp_path / "model.yaml"
        path.write_text(f"{HEAD}sources: {{{sources}}}\nstations: {{{stations}}}\n{rest}\n")
        return path

    return write


def as_json(cli, *words):
    status, output, errors = cli(*words, "--format", "json")
    assert status == 0, errors
    return json.loads(output)


def checked(cli, path, *words, n=12):
    return as_json(cli, "run", path, "-n", n, "--theory", "--engine", "python", *words)


def verdicts(answer):
    return {name: one["verdict"] for name, one in answer["theory"][0]["measures"].items()}


@pytest.mark.parametrize(
    ("model", "stations", "sources"),
    [
        ("M/M/2/5", f"s: {{servers: c, service: work(), waiting_room: 3, {ASKED}}}", None),
        ("M/M/1/4+M", f"s: {{service: work(), waiting_room: 3, patience: work(), {ASKED}}}", None),
        ("M/M/1+M", "s: {service: work(), patience: 2 * work(), discipline: lifo}", None),
        ("M/G/1", "s: {service: clipped(), discipline: random}", None),
        ("M/D/1", f"s: {{service: 0.6, {ASKED}}}", None),
        ("M/E3/1", f"s: {{service: phased(), {ASKED}}}", None),
        ("M/G/inf", f"s: {{servers: inf, service: short() + 1, {ASKED}}}", None),
        ("M/G/2/2", f"s: {{servers: 2, service: 3 * short(), waiting_room: 0, {ASKED}}}", None),
        ("D/M/1", f"s: {{service: work() / 2, {ASKED}}}", "a: {every: 1, to: s}"),
        (
            "M/M/2/4/7",
            f"s: {{servers: 2, service: work(), waiting_room: 2, {ASKED}}}",
            "a: {population: 7, every: slow_gap(), to: s}",
        ),
        (
            "M/M/1/3 beside M/G/1",
            "s: {service: work(), waiting_room: 2}, t: {service: short()}",
            "a: {every: gap(), to: {s: p, t: 0.5, exit: rest}}, b: {every: slow_gap(), to: s}",
        ),
        (
            "an open Jackson network",
            f"s: {{servers: 3, service: work(), to: t, {ASKED}}}, "
            "t: {service: work() / 4, to: {s: p, exit: rest}}",
            "a: {every: gap(), to: s}, b: {every: slow_gap(), to: t}",
        ),
    ],
)
def test_every_exact_value_agrees_with_the_simulation(cli, spec, model, stations, sources):
    answer = checked(cli, spec(stations, *filter(None, [sources])))
    assert answer["theory"][0]["model"] == model
    found = verdicts(answer)
    assert {"s.L", "s.Wq", "s.p_wait", "a.created"} <= set(found)
    assert {name: verdict for name, verdict in found.items() if verdict != "agrees"} == {}


@pytest.mark.parametrize(
    ("stations", "sources", "rest", "reason"),
    [
        ("s: {service: work(), batch: 2}", None, RUN, "station s has 'batch'"),
        ("s: {service: short(), balk_probability: p}", None, RUN, "'balk_probability: p'"),
        ("s: {service: replayed()}", None, RUN, "come from a sequence"),
        ("s: {service: blend()}", None, RUN, "come from a sequence"),
        ("s: {servers: 5, service: tiring()}", None, RUN, "the state or the clock"),
        (
            "s: {service: size}",
            "a: {every: gap(), attributes: {size: short()}, to: s}",
            RUN,
            "the entity",
        ),
        ("s: {service: short(), waiting_room: 2}", None, RUN, "no formula for M/G/1/3"),
        (
            "s: {service: work(), patience: 2}",
            None,
            RUN,
            "patience of station s is not exponential",
        ),
        (
            "s: {service: short()}",
            "a: {every: slow_gap(), batch: 2, to: s}",
            RUN,
            "source a has 'batch'",
        ),
        (
            "s: {service: work()}",
            "a: {every: 2, to: {s: p, exit: rest}}",
            RUN,
            "not exponential, so",
        ),
        ("s: {service: short(), to: t}, t: {service: short()}", None, RUN, "no Jackson network"),
        (
            "s: {service: work()}, t: {service: work()}",
            "a: {every: gap(), to: {round_robin: [s, t]}}",
            RUN,
            "by a rule",
        ),
        ("s: {service: work()}", None, RUN, "needs at least 2 servers"),
        (
            "s: {service: work(), to: {s: 4 * p, exit: rest}}",
            None,
            RUN,
            "no route leads out from s",
        ),
        ("s: {service: short()}", "a: {every: gap(), until: 100, to: s}", RUN, "source a closes"),
        ("s: {service: short()}", None, "stop: {when: s.waiting >= 3}", "stops on a condition"),
        ("s: {service: short()}", None, f"{RUN}\ntime_resolution: 1", "'time_resolution'"),
        ("s: {service: short()}", None, f"{RUN}\ninitialize: [{{send: s}}]", "'initialize'"),
    ],
)
def test_a_broken_assumption_is_named_and_nothing_is_called_exact(
    cli, spec, stations, sources, rest, reason
):
    (found,) = checked(cli, spec(stations, *filter(None, [sources]), rest=rest), n=1)["theory"]
    assert reason in found["reason"]
    assert found["measures"] == {}


def test_service_five_percent_slower_than_theory_assumes_is_flagged(cli, spec, monkeypatch):
    path = spec("s: {service: short()}", rest="warmup: 50\nstop: {at: 5000}")
    assert set(verdicts(checked(cli, path)).values()) == {"agrees"}
    path.write_text(path.read_text().replace("min: 0.1, max: 1.1", "min: 0.105, max: 1.155"))

    timing = parts.timing_of
    monkeypatch.setattr(
        parts,
        "timing_of",
        lambda *given: (found := timing(*given))._replace(
            rate=found.rate * (1.05 if "service" in given[2] else 1)
        ),
    )
    answer = checked(cli, path)
    assert verdicts(answer)["s.utilization"] == verdicts(answer)["s.W"] == "DISAGREES"
    assert verdicts(answer)["a.created"] == "agrees"
    assert any(
        "s.utilization" in text and "theory says 0.6;" in text for text in answer["warnings"]
    )


def test_a_start_from_empty_is_no_disagreement(cli):
    answer = checked(cli, SPECS / "from_empty.yaml", "--scenario", "first_25", n=300)
    (found,) = answer["theory"][0]["measures"].values()
    assert found == {
        "value": pytest.approx(8.1),
        "exact": True,
        "verdict": "the run is too short to tell",
    }


def test_a_room_that_must_first_fill_up_is_no_disagreement(cli, spec):
    path = spec("s: {service: 2 * work(), waiting_room: 30}", rest="stop: {at: 600}")
    assert verdicts(checked(cli, path, n=100))["s.L"] == "the run is too short to tell"


def test_an_event_too_rare_to_be_seen_is_no_disagreement(cli, spec):
    answer = checked(cli, spec("s: {servers: 2, service: work(), waiting_room: 40}"))
    assert answer["scenarios"][0]["measures"]["s.p_reject"]["mean"] == 0
    assert "DISAGREES" not in verdicts(answer).values()


def test_an_approximation_is_not_called_exact(cli, spec):
    found = checked(cli, spec("s: {servers: 2, service: 2 * short()}"))["theory"][0]["measures"]
    exact = {name for name, one in found.items() if one["exact"]}
    assert {"s.utilization", "s.throughput"} <= exact
    assert not exact & {"s.L", "s.Lq", "s.W", "s.Wq", "s.p_wait", "a.time_in_system.mean"}


def test_only_arithmetic_on_long_run_means_gets_a_value(cli, spec):
    report = (
        "stop: {when: s.served >= 500}\nreport: {w: s.Wq, cost: 3 * c + w / 2, count: s.arrived, "
        "rate: s.served / elapsed, late: w > 1, top: s.wait.max, twice: 2 * top}"
    )
    found = checked(cli, spec("s: {servers: c, service: work()}", rest=report))["theory"][0]
    values = {name: one["value"] for name, one in found["measures"].items()}
    assert values == pytest.approx({"w": 0.675, "cost": 6.3375, "rate": 1.0})


def test_the_text_sets_the_two_side_by_side(cli):
    output = cli("run", SPECS / "mmck.yaml", "--theory", "-n", 3, "--set", "K=2")[1]
    (line,) = [line for line in output.split("M/M/2/2")[1].splitlines() if "p_reject" in line]
    assert line.split()[-2:] == [f"{1.62 / 4.42:.6g}", "agrees"]
    assert "theory does not apply" in cli("run", SPECS / "mm1.yaml", "--theory")[1]


def test_a_spec_gives_what_its_notation_gives(cli):
    questions = "--wait", "1,2", "--states", "4", "--time", "3"
    from_spec = as_json(cli, "theory", SPECS / "mmck.yaml", "--set", "c=3", *questions)
    named = as_json(
        cli, "theory", "M/M/3/10", "--arrival-rate", "1.8", "--service-rate", "1", *questions
    )
    for key in ("measures", "probabilities"):
        assert from_spec[key] == pytest.approx(named[key])
    assert from_spec["transient"][0]["L"] == pytest.approx(named["transient"][0]["L"])


def test_published_figures_from_the_shipped_specs(cli):
    def reports(name):
        return {s["name"]: s["report"] for s in as_json(cli, "theory", SPECS / name)["scenarios"]}

    assert reports("phone_lines.yaml")["20+5"]["cost"] == pytest.approx(34.89, abs=0.011)
    seven = reports("machine_repair.yaml")["seven"]
    assert [seven[key] for key in ("L", "p_all_busy", "p_wait")] == pytest.approx(
        [7.5885, 0.5254, 0.5091], abs=5e-5
    )
    costs = "--server-cost", "50", "--waiting-cost", "100", "--scenario", "seven"
    assert as_json(cli, "theory", SPECS / "repair_crew.yaml", *costs)["best"] == 9


def test_a_tandem_is_the_sum_of_its_stations(cli, spec):
    path = spec("s: {service: work() / 2, to: t}, t: {service: work() / 3}")
    answer = as_json(cli, "theory", path)
    assert answer["stations"]["s"]["measures"]["L"] == pytest.approx(0.6 / 0.4)
    assert answer["measures"]["W"] == pytest.approx(0.6 / 0.4 + 0.4 / 0.6)
    assert "station t: M/M/1" in cli("theory", path)[1]


def test_one_unstable_scenario_leaves_the_others_their_answers(cli, spec):
    path = spec(
        "s: {servers: c, service: work()}", rest=f"{RUN}\nscenarios: {{one: {{c: 1}}, two: {{}}}}"
    )
    one, two = as_json(cli, "theory", path)["scenarios"]
    assert (one["measures"], two["measures"]["Wq"]) == (None, pytest.approx(0.675))
    status, _, errors = cli("theory", path, "--scenario", "one")
    assert status == 1
    assert "at least 2 servers" in errors


@pytest.mark.parametrize("words", [["--arrival-rate", "2"], ["--servers", "3"], ["--set", "x=1"]])
def test_an_option_that_a_spec_would_ignore_is_an_error(cli, words):
    assert cli("theory", SPECS / "mmck.yaml", *words)[0] == 2


def test_totals_have_a_value_only_in_sums_and_ratios(cli, spec):
    """Half of the 1,950 arrivals of M/M/1/1 at a load of 1 are lost."""
    known = {
        "lost": ("s.rejected", 975),
        "cost": ("100 + 2 * lost - s.served", 1075),
        "each": ("cost / (s.arrived - lost)", 1075 / 975),
        "time": ("s.arrived * (1 - s.p_reject) * s.W", 975),
        "both": ("lost * lost / (s.arrived * s.arrived)", 0.25),
        "even": ("lost - s.arrived / 2", 0),
    }
    unknown = {
        "square": "lost * lost",
        "spread": "(lost - 975) * (lost - 975)",
        "dispersion": "even * even / s.arrived",
        "error": "(s.L - 0.5) * (s.L - 0.5)",
        "inverse": "100 / lost",
        "by_nothing": "lost / even",
        "by_little": "1 / (lost - 974.5)",
    }
    report = {name: text for name, (text, _) in known.items()} | unknown
    path = spec("s: {service: gap(), waiting_room: 0}", rest=f"{RUN}\nreport: {json.dumps(report)}")
    values = pytest.approx({name: value for name, (_, value) in known.items()}, abs=1e-9)
    alone, beside = as_json(cli, "theory", path), checked(cli, path)
    assert (alone["report"], alone["left_out"], alone["totals_for"]) == (values, [*unknown], 1950)
    assert {k: one["value"] for k, one in beside["theory"][0]["measures"].items()} == values
    assert set(verdicts(beside).values()) == {"agrees"}


def test_a_median_and_a_share_between_have_values(cli, spec):
    """The time at M/M/1 is exponential, here with a mean of 1."""
    report = "report: {half: s.sojourn.median, some: 's.sojourn.share_between(1, 2)'}"
    path = spec("s: {service: gap() / 2}", rest=f"{RUN}\n{report}")
    expected = {"half": log(2), "some": exp(-1) - exp(-2)}
    assert as_json(cli, "theory", path)["report"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("station", "every", "subject"),
    [
        ("service: bell()", "gap()", "service times"),
        ("service: work() - 0.5", "gap()", "service times"),
        ("service: less(0.2)", "gap()", "service times"),
        ("service: short(), patience: work() - 0.1", "gap()", "patience times"),
        ("service: short()", "2 * bell()", "gaps"),
        ("service: narrow()", "gap()", None),
        ("service: less(0.1)", "gap()", None),
        ("service: cut()", "gap()", None),
    ],
)
def test_times_that_can_be_negative_have_no_long_run(cli, tmp_path, station, every, subject):
    more = (
        "  bell: {normal: {mean: 0.5, sd: 0.4}}\n  narrow: {normal: {mean: 0.5, sd: 0.1}}\n"
        "  cut: {normal: {mean: 0.5, sd: 0.4, truncate: {min: 0}}}\n"
        "  less: {args: {by: float}, constant: {value: short() - by}}\n"
    )
    path = tmp_path / "model.yaml"
    places = f"sources: {{a: {{every: {every}, to: s}}}}\nstations: {{s: {{{station}}}}}\n"
    path.write_text(HEAD + more + places + RUN)
    status, _, said = cli("theory", path)
    assert status == cli("run", path, "--engine", "python")[0] == (1 if subject else 0)
    assert not subject or (subject in said and "can be negative, which fails a run" in said)
