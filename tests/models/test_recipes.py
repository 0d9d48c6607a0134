"""Each recipe of the manual against its exact answer."""

import re
from math import exp

import numpy as np
import pytest
from scipy.stats import poisson

from support import ROOT, model, within_error

PAGE = (ROOT / "docs/recipes.md").read_text(encoding="utf-8")
RECIPES = {
    re.search(r"^name: (\w+)", text, re.M)[1]: text
    for text in re.findall(r"^```yaml\n(.*?)^```$", PAGE, re.M | re.S)
}


def share_with_the_senior_busy():
    """From the Markov chain of who is busy: no one, the junior, the senior, both."""
    rates = np.array([[0, 0.5, 0.5, 0], [0.5, 0, 0, 1], [1, 0, 0, 0.5], [0, 1, 0.5, 0]])
    balance = (rates - np.diag(rates.sum(axis=1))).T
    return np.linalg.solve([*balance[:3], np.ones(4)], [0, 0, 0, 1])[2:].sum()


SHORTAGE = poisson(3).expect(lambda demand: np.maximum(demand - 2, 0))  # in one lead time
ANSWERS = {
    "hold_a_bed": {"nurse_busy": 0.4},
    "fork_and_join": {"time_for_both": (12 - 0.5) / 8 * 2},  # Flatto and Hahn's two queues
    "assemble_parts": {"tables_per_hour": 1 / 4},
    "kanban": {"output": 3 / 4},
    "setups": {"busy": 0.6},
    "skills": {"junior_busy": 0.5, "hard_lost": share_with_the_senior_busy()},
    "ageing": {"urgent_wait": 28 / 11, "routine_wait": 4 / (1 - 0.4 * (1 - 1 / 3))},  # Kleinrock
    "shuttle": {"load": 1 + poisson(3).expect(lambda others: np.minimum(others, 3))},
    "retries": {"failed": exp(-3)},
    "balking": {"balked": 1 / 5},
    "interruption": {"spoiled": 1 - exp(-0.2)},
    "gate": {"wait": 0.75 * 22.5},
    "sharing": {"response": 2},
    "discouraged": {"in_shop": 2},
    "reordering": {"lost_sales": SHORTAGE / (10 + SHORTAGE)},
}


@pytest.mark.parametrize("name", RECIPES)
def test_a_recipe_gives_its_answer(name):
    results = model(RECIPES[name]).run(engine="native", workers=1, replications=30)
    for measure, answer in ANSWERS[name].items():
        assert within_error(results[measure], answer), (measure, results[measure].mean, answer)


def test_a_bed_is_held_during_the_wait_for_the_nurse():
    """By Little's law, the beds in use are those of the care and those of that wait."""
    with_care = "  in_care: beds_in_use - nurse.Lq\n"
    results = model(RECIPES["hold_a_bed"] + with_care).run(engine="python", replications=10)
    assert within_error(results["in_care"], 2.4)
    assert not within_error(results["beds_in_use"], 2.4)
