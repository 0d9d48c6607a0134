"""Random processes give the times of a SimPy interpreter, and lose no unit and no entity."""

from unittest.mock import patch

import pytest

from processes import comparing
from processes.reference_places import Claim

# 87 interrupts a branch's work, and in 198 interrupted work that had patience deadlocks.
SEEDS = [*range(22), 87, 198]


def test_the_reference_gives_the_same_times_and_measures():
    ends = {seed: comparing.check_against_reference(seed) for seed in SEEDS}
    assert {"drained", "stranded", "deadlock"} <= set(ends.values())


@pytest.mark.parametrize("seed", [0, 3])
def test_machine_code_does_too(seed):
    assert comparing.check_against_reference(seed, "native") != "deadlock"


def test_a_reference_that_ignores_priorities_is_caught():
    with (
        patch.object(Claim, "standing", property(lambda claim: claim.turn)),
        pytest.raises(AssertionError, match="row"),
    ):
        for seed in SEEDS:
            comparing.check_against_reference(seed)


def test_the_laws_hold_among_stations_shifts_and_breakdowns():
    assert "drained" in [comparing.check_laws(seed) for seed in range(12)]
