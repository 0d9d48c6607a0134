"""What the compiler tells a study about each measure."""

import pytest

import nextevent
from nextevent_analysis.studies.facts import Scaling
from support import ROOT, model

SHOP = """
    parameters: {rent: 3400, horizon: 500}
    distributions: {gap: {exponential: {mean: 1}}}
    state:
      takings: 0
      cash: 1000
      stock: 0
      moved: 0
      price: 20
      sold: {size: 2, initial: 0}
    queues: {line: {fields: {arrived: float}}}
    statistics:
      wait: tally
      hourly: {tally: {split: {size: 3, every: 60}}}
      held: {time_average: stock}
      echo: {time_average: wait.count}
    initialize: [{schedule: sale, after: gap()}]
    events:
      sale:
        do:
          - {schedule: sale, after: gap()}
          - observe: {wait: gap(), hourly: 1}
          - let: {step: 1 if stock < 1 else -1, shelf: wait.count % 2}
          - set: {takings: price + takings, cash: cash - 2, stock: 1 - stock}
          - set: {moved: moved + step, "sold[shelf]": "sold[shelf] + 1"}
          - {enqueue: line, with: {arrived: now}}
    stop: {at: horizon}
    report:
      revenue: 20 * wait.count
"""
SCALINGS = {
    Scaling.CONSTANT: ["rent * 2", "price", "len(sold)"],
    Scaling.AVERAGE: [
        "wait.mean",
        "wait.quantile(0.9)",
        "rent + 5 * held.mean",
        "revenue / elapsed",
        "revenue / now",
        "takings / wait.count",
        "wait.sum / max(wait.count, 1)",
        "wait.sum / wait.count if wait.count > 0 else 0",
        "sqrt(wait.mean)",
        "hourly.mean",
    ],
    Scaling.TOTAL: [
        "revenue - 3 * held.sum",
        "revenue - rent * elapsed / 500.5",
        "wait.mean * wait.count",
        "takings",
        "sum(sold)",
        "sold[:]",
        "revenue if rent > 0 else 0",
    ],
    Scaling.MIXED: [
        "revenue - rent",
        "revenue - 100 * held.mean",
        "(revenue - rent) / elapsed",
        "rent / wait.count",
        "revenue / horizon",
        "cash",
    ],
    Scaling.EXTREME: [
        "wait.max",
        "max(0, revenue - held.sum)",
        "held.max - held.mean",
        "wait.mean > 1",
        "wait.count > 0",
        "100 if wait.count > 0 else 0",
    ],
    Scaling.READING: ["stock", "moved", "len(line)", "line.first.arrived"],
    Scaling.OTHER: [
        "now / 60",
        "max(0, revenue - 4000)",
        "revenue > 100",
        "revenue - wait.max",
        "revenue + stock",
        "gap()",
        "max(sold)",
        "hourly[0].mean",
        "echo.mean",
        "sold[stock]",
    ],
}
TEXTS = [text for texts in SCALINGS.values() for text in texts]
REPORT = "".join(f"      m{i}: '{text}'\n" for i, text in enumerate(TEXTS))


def facts_of(text):
    name = f"m{TEXTS.index(text)}" + ("[1]" if "[:]" in text else "")
    return model(SHOP + REPORT)._facts.of(name)


@pytest.mark.parametrize("scaling", SCALINGS)
def test_each_measure_s_scaling(scaling):
    found = {text: facts_of(text).scaling for text in SCALINGS[scaling]}
    assert found == dict.fromkeys(found, scaling)


def test_what_a_warmup_clears_and_what_it_leaves():
    mixed = facts_of("takings / wait.count")
    assert (mixed.cleared, mixed.cumulative) == (["wait"], ["takings"])
    assert mixed.mixes_times and facts_of("revenue / now").mixes_times
    assert facts_of("revenue + stock").uncleared == ["stock"]
    assert not facts_of("revenue + stock").mixes_times


def is_random(chance="{set: {y: coin()}}", tick="{set: {x: x + 1}}", **sections):
    """Whether x is, when a periodic event changes it beside a random one."""
    sections = {"stop": "{at: 20}", "report": "{x: x}"} | sections
    spec = (
        f"""
        distributions:
          coin: {{bernoulli: {{p: 0.5}}}}
          turn: {{sequence: {{values: [1, 2, 3], repeat: true}}}}
          echo: {{constant: {{value: y}}}}
        state: {{x: 0, y: 0, handle: 0}}
        queues:
          line: {{fields: {{v: int}}}}
          bag: {{fields: {{v: int}}, discipline: random}}
        initialize: [{{schedule: chance, after: 0.5 + coin()}}]
        procedures: {{bump: {{do: [{{set: {{x: x + 1}}}}]}}}}
        events:
          chance: {{do: [{{set: {{y: 1}}}}, {chance}]}}
          tick: {{every: 1, do: [{tick}]}}
          late: {{do: [{{set: {{x: x + 1}}}}]}}
    """.rstrip(" ")
        + "".join(f"        {k}: {v}\n" for k, v in sections.items())
    )
    return model(spec)._facts.of("x").is_random


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"tick": "{set: {x: x + turn()}}"},
        {"tick": "{schedule: late, after: 2}"},
        {"report": "{x: now}"},
        {"report": "{x: 3}", "stop": "{when: y > 0}"},
    ],
)
def test_a_measure_that_no_draw_can_reach_is_not_random(change):
    assert not is_random(**change)


@pytest.mark.parametrize(
    "change",
    [
        {"tick": "{set: {x: y}}"},
        {"tick": "{set: {x: echo()}}"},
        {"tick": "{if: y > 0, then: [{call: bump}]}"},
        {"tick": "{schedule: late, after: coin()}"},
        {"tick": "{for: i, in: range(3), do: [{if: y > 0, then: [break]}, {call: bump}]}"},
        {"tick": "{set: {x: x + turn()}}", "chance": "{set: {y: turn()}}"},
        {"tick": "{set: {x: len(line)}}", "chance": "{enqueue: line, with: {v: 1}}"},
        {
            "tick": "{enqueue: bag, with: {v: x + 1}}, {enqueue: bag, with: {v: 0}}, "
            "{dequeue: bag, as: one}, {set: {x: one.v}}"
        },
        {"tick": "{schedule: late, after: 2}", "chance": "{cancel: late}"},
        {"tick": "{schedule: late, after: 2, as: handle}", "chance": "{cancel: handle}"},
        {"chance": "{call: bump}"},
        {"chance": "stop"},
        {"stop": "{when: y > 0}"},
        {"report": "{x: now}", "chance": "stop"},
        {"report": "{x: coin()}"},
    ],
)
def test_a_draw_reaches_a_measure_by_data_control_and_time(change):
    assert is_random(**change)


@pytest.mark.parametrize("folder", [ROOT, ROOT / "tests/release/stored"])
def test_a_module_s_outline_gives_the_scalings_of_its_spec(folder):
    for name in ("bank_day", "call_centre", "emergency_department", "inventory"):
        spec, module = (
            nextevent.load(folder / path)._facts
            for path in (f"specs/{name}.yaml", f"generated/{name}.py")
        )
        assert not any(module.feedback)
        assert {name: m.scaling for name, m in module.measures.items()} == {
            name: m.scaling for name, m in spec.measures.items()
        }
