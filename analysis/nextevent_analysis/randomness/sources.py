"""Numbers to test: from our streams, from a classic generator, or from a record."""

from collections.abc import Callable
from dataclasses import dataclass
from math import gcd

import numpy as np

from nextevent_analysis.randomness.battery import Array
from nextevent_runtime.errors import NexteventError, UsageError
from nextevent_runtime.random.streams import uniforms

_CYCLE_SEARCH = 2**20  # steps
_SHOWN = 10
_STREAMS = 5  # as many as there are lags, so that some lag meets each pair
_MOST_STARTS = 10_000
_FEWEST_TO_UNROUND = 200


@dataclass(frozen=True)
class Cycle:
    length: int
    lead_in: int  # the numbers that come before it
    values: list[float]  # its first few


@dataclass(frozen=True)
class Numbers:
    description: str
    values: Array
    first: list[float]  # as the source gives them
    cycle: Cycle | None = None
    note: str = ""

    @property
    def repeats(self) -> bool:
        cycle = self.cycle
        return cycle is not None and cycle.lead_in + cycle.length < len(self.values)


def own_streams(seed: int, count: int, name: str) -> list[Numbers]:
    """One stream; then mixtures that are random only if the streams are independent."""
    if not 0 <= seed < 2**63:
        raise UsageError("the seed must be from 0 to 2^63 - 1")
    share, starts = -(-count // _STREAMS), range(min(count, _MOST_STARTS))
    group = range(_STREAMS)
    mixtures = {
        f"stream {name!r}, seed {seed}": [uniforms(seed, 1, name, count)],
        f"across {_STREAMS} streams, in turn": [
            uniforms(seed, 1, f"{name}{i}", share) for i in group
        ],
        f"across {_STREAMS} replications, in turn": [
            uniforms(seed, 1 + i, name, share) for i in group
        ],
        "the first number of each replication": [uniforms(seed, 1 + i, name, 1) for i in starts],
        "the first number of each seed": [uniforms(seed + i, 1, name, 1) for i in starts],
    }
    mixed = {text: np.array(parts).T.ravel()[:count] for text, parts in mixtures.items()}
    return [Numbers(text, values, values[:_SHOWN].tolist()) for text, values in mixed.items()]


def congruential(multiplier: int, increment: int, modulus: int, seed: int, count: int) -> Numbers:
    if modulus < 2 or min(multiplier, increment) < 0 or not 0 <= seed < modulus:
        raise UsageError(
            "a congruential generator needs a modulus of 2 or more, a multiplier and an "
            "increment ≥ 0, and a seed from 0 to the modulus - 1"
        )
    # Hull and Dobell's conditions. A power of a - 1 holds the modulus if it has its primes.
    is_full = (
        gcd(increment, modulus) == 1
        and pow(multiplier - 1, modulus.bit_length(), modulus) == 0
        and (modulus % 4 != 0 or multiplier % 4 == 1)
    )
    return _generate(
        f"z <- ({multiplier} z + {increment}) mod {modulus}, from {seed}",
        lambda z: (multiplier * z + increment) % modulus,
        seed,
        modulus,
        count,
        is_full,
    )


def middle_square(seed: int, digits: int, count: int) -> Numbers:
    if digits % 2 or not 2 <= digits <= 100 or not 0 <= seed < 10**digits:
        raise UsageError(
            "the middle-square method needs an even number of digits, from 2 to 100, "
            "and a seed ≥ 0 that has no more"
        )
    modulus, dropped = 10**digits, 10 ** (digits // 2)
    description = f"middle-square of {digits} digits, from {seed}"
    return _generate(description, lambda z: z * z // dropped % modulus, seed, modulus, count)


def _generate(
    description: str,
    step: Callable[[int], int],
    seed: int,
    modulus: int,
    count: int,
    has_full_period: bool = False,
) -> Numbers:
    states = [step(seed)]
    for _ in range(max(count, _SHOWN, 0 if has_full_period else _CYCLE_SEARCH) - 1):
        states.append(step(states[-1]))
    values = np.array([state / modulus for state in states[:count]])
    first: list[float] = [*states[:_SHOWN]]
    if has_full_period:
        return Numbers(description, values, first, Cycle(modulus, 0, first[:modulus]))
    # The state fixes all that follows, so its first return closes the cycle.
    try:
        length = states[-2::-1].index(states[-1]) + 1
    except ValueError:
        note = f"no cycle within {len(states):,} steps"
        return Numbers(description, values, first, note=note)
    lead_in = next(i for i, state in enumerate(states) if state == states[i + length])
    cycle = Cycle(length, lead_in, [*states[lead_in : lead_in + min(length, _SHOWN)]])
    return Numbers(description, values, first, cycle)


def recorded(description: str, values: Array, modulus: int | None = None) -> Numbers:
    """Numbers from 0 to 1; or, with a modulus, from 0 to that."""
    first, cycle, note = values[:_SHOWN].tolist(), _cycle_in(values), ""
    scaled = values / (modulus or 1)
    if len(outside := np.flatnonzero((scaled < 0) | (scaled > 1))):
        advice = "" if modulus else "; for whole numbers below M, give --modulus M"
        raise NexteventError(
            f"{description}: number {outside[0] + 1} is {values[outside[0]]:g}, "
            f"outside 0 to {modulus or 1}{advice}"
        )
    grids = (modulus,) if modulus else (10, 100, 1000, 10_000, 100_000)
    for levels in grids if len(values) >= _FEWEST_TO_UNROUND else ():
        places = np.round(scaled * levels)
        if np.abs(scaled * levels - places).max() < 1e-6:
            # Rounding alone would fail the tests, so the missing digits are filled in.
            scaled = _unrounded(places, levels, counts_from_one=bool(modulus))
            note = f"the numbers come in steps of 1/{levels}, and were spread within each"
            break
    return Numbers(description, scaled, first, cycle, note)


def _unrounded(places: Array, levels: int, counts_from_one: bool) -> Array:
    lower, upper = places, places + 1
    if places.max() == levels:  # so they were not cut short, but rounded or counted from 1
        shift = 1.0 if counts_from_one and places.min() > 0 else 0.5
        lower, upper = np.maximum(lower - shift, 0), np.minimum(upper - shift, levels)
    return (lower + (upper - lower) * uniforms(1, 1, "unrounding", len(places))) / levels


def _cycle_in(values: Array) -> Cycle | None:
    """A record shows no states, so only a repeat too long for chance counts as a cycle."""
    n, distinct = len(values), len(np.unique(values))
    proof = int(np.ceil(np.log(n * 1e6) / np.log(max(distinct, 2))))
    lengths = np.arange(1, n - proof + 1)
    for back in range(1, min(proof, n) + 1):
        lengths = lengths[values[n - back - lengths] == values[n - back]]
    if not len(lengths):
        return None
    length = int(lengths[0])
    differing = np.flatnonzero(values[length:] != values[:-length])
    lead_in = int(differing[-1]) + 1 if len(differing) else 0
    return Cycle(length, lead_in, values[lead_in:][: min(length, _SHOWN)].tolist())
