"""Runs the checks of sameness.py on random specs, and sums up what they covered: `make stress`."""

import argparse
import os
import re
import sys
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import yaml

from network.random_networks import long_network
from nextevent_compiler.checks.calls import FUNCTIONS
from nextevent_compiler.ir.families import FAMILIES
from nextevent_compiler.spec.process_schema import STEPS
from nextevent_compiler.spec.schema import ACTIONS
from nextevent_runtime.kernel.limits import CHECK_EVERY
from nextevent_runtime.kernel.queues import TicketedQueue
from nextevent_runtime.kernel.simulation import Simulation
from nextevent_runtime.random import streams
from processes.random_processes import long_process
from robustness import sameness
from robustness.random_specs import Writer

LONG, VERY_LONG = 5000, 36_000  # events
CROWDED = 100  # items, for which a buffer must have grown
LANGUAGE = {
    "actions": [*ACTIONS, *STEPS],
    "families": [*FAMILIES],
    "disciplines": ["fifo", "lifo", "random", "order_by"],
    "functions": [*FUNCTIONS],
    "operators": "+ - * / // % ** == != < <= > >= and or not if".split(),  # noqa: SIM905
}
THRESHOLDS = [
    "CHECK_EVERY events",
    "30,000 events",
    "a sweep of cancelled events",
    "a sweep of tickets",
    "a stream's largest block",
    "a long event list",
    "a long queue",
    "a failed run",
]


class Outcome(NamedTuple):
    seed: int
    faults: list[str]
    seen: Counter
    seconds: float = 0.0


def kind_of(seed):
    return "processes" if seed % 10 in (7, 9) else "networks" if seed % 2 else "event specs"


def spec_of(seed):
    if kind_of(seed) == "processes":
        return long_process(seed)
    writer = Writer(seed)
    return long_network(seed, writer.continuous) if seed % 2 else writer.spec()


def language_in(node, key=""):
    """Yields each (part of the language, word) that a spec's tree may be using."""
    if isinstance(node, dict):
        for name, value in node.items():
            if key == "discipline":
                yield "disciplines", name
            elif name in FAMILIES and isinstance(value, dict):
                yield "families", name
            yield from language_in(value, name)
    elif isinstance(node, list):
        for item in node:
            # A list parameter can have one of these names too.
            if key in ("do", "then", "else", "initialize") and isinstance(item, str | dict):
                yield "actions", item if isinstance(item, str) else next(iter(item))
            yield from language_in(item)
    elif key == "discipline":
        yield "disciplines", node
    elif isinstance(node, str) and key not in ("name", "description", "message"):
        yield from (("functions", name) for name in re.findall(r"(\w+)\(", node))
        yield from (("operators", word) for word in node.split())


@contextmanager
def noting_thresholds(seen):
    """Listens to CPython's runtime for what only a long run reaches."""

    def listen(owner, name, note):
        original = getattr(owner, name)

        def listening(*arguments):
            seen.update(what for what, holds in note(*arguments).items() if holds)
            return original(*arguments)

        stack.enter_context(patch.object(owner, name, listening))

    def at_pause(sim):
        return {
            "CHECK_EVERY events": sim.events >= CHECK_EVERY,
            "30,000 events": sim.events > 30_000,
            "a long event list": len(sim.pending) > CROWDED,
            "a long queue": any(len(queue) > CROWDED for queue in sim.limits.queues),
        }

    def at_ticket_sweep(queue):
        return {"a sweep of tickets": len(queue.order) > 2 * len(queue) + 64}

    def at_block(_, size):
        return {"a stream's largest block": size == streams.LARGEST_BLOCK}

    with ExitStack() as stack:
        listen(Simulation, "check_signals", at_pause)
        listen(Simulation, "_sweep", lambda sim: {"a sweep of cancelled events": True})
        listen(TicketedQueue, "_sweep", at_ticket_sweep)
        listen(streams, "_open_unit_interval", at_block)
        yield


def checks_for(seed, native, folder):
    """The costly ones take turns: two options compile again, and workers start processes."""
    checks, options = ({"order": sameness.check_order}, [*sameness.watching_options(folder)])
    for option in options:
        checks[option] = partial(sameness.check_watching, option)
    del checks["--html" if seed % 4 < 2 else "--control"]
    if seed % 11 == 6:
        option = options[seed // 11 % len(options)]
        checks["a long run watched"] = partial(sameness.check_watching, option, is_long=True)
    if seed % 9 == 0:
        checks["workers"] = sameness.check_workers
    if kind_of(seed) == "processes":
        checks["expand"] = sameness.check_expansion
    if native:
        checks["engines"] = sameness.check_engines
    return checks


def processor_seconds():
    return sum(os.times()[:4])


def examine(seed, native):
    began, spec, faults = processor_seconds(), spec_of(seed), []
    seen = Counter({kind_of(seed), *language_in(spec)})
    events = VERY_LONG if seed % 7 == 0 else LONG
    with tempfile.TemporaryDirectory() as folder:
        try:
            # The textbook's generator takes no seed of 0.
            trial = sameness.Trial(spec, seed + 1, events, Path(folder))
            with noting_thresholds(trial.seen):
                trial.seen["a failed run"] += isinstance(trial.long_row, str)
        except Exception:
            return Outcome(seed, [traceback.format_exc()], seen)
        # No random spec asks for an endless loop, and every check would find it the same.
        for found in (*trial.short_rows, trial.long_row):
            if isinstance(found, str) and "the clock stood still" in found:
                return Outcome(seed, [found], seen)
        for name, check in checks_for(seed, native, Path(folder)).items():
            seen[name] += 1
            try:
                check(trial)
            except AssertionError as error:
                faults.append(f"{name}: {error}")
            except Exception:
                faults.append(f"{name}: {traceback.format_exc()}")
    seen.update(set(+trial.seen))
    return Outcome(seed, faults, seen, processor_seconds() - began)


def outcomes(seeds, native_seeds):
    """Machine code can crash its process. Then the next seed runs alone, to see if it was the one."""
    left, alone = list(seeds), False
    while left:
        chosen = left[:1] if alone else left[:]
        with ProcessPoolExecutor(1 if alone else None) as pool:
            try:
                for outcome in pool.map(examine, chosen, [s in native_seeds for s in chosen]):
                    yield outcome
                    del left[0]
                alone = False
            except BrokenProcessPool:
                if alone:
                    yield Outcome(left.pop(0), ["the process crashed"], Counter())
                alone = not alone


def summary(seen):
    """Each figure is a number of specs."""

    def counted(names):
        return ", ".join(f"{name} {seen[name]}" for name in names)

    yield "specs: " + counted(["event specs", "networks", "processes"])
    yield "checks: " + counted(["order", "workers", "engines", "expand", "a long run watched"])
    for option in sameness.watching_options(Path()):
        yield f"  {option}: {seen[f'{option} compared']} the same, {seen[f'{option} refused']} refused"
    yield "passed: " + counted(THRESHOLDS)
    for part, words in LANGUAGE.items():
        missed = [word for word in words if not seen[part, word]]
        rarest = min(words, key=lambda word: seen[part, word])
        note = (
            f"not {' '.join(missed)}"
            if missed
            else f"the rarest, {rarest}, in {seen[part, rarest]}"
        )
        yield f"{part}: {len(words) - len(missed)} of {len(words)}; {note}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--specs", type=int, default=100, help="how many")
    parser.add_argument("--native", type=int, default=0, help="how many on both engines")
    parser.add_argument("--seed", type=int, default=0, help="of the first spec")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.specs)
    seen, failed, seconds, began = Counter(), [], 0.0, time.monotonic()
    # Random models would push the user's own out of the cache.
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NEXTEVENT_CACHE_DIR"] = cache
        for outcome in outcomes(seeds, seeds[: arguments.native]):
            seen, seconds = seen + outcome.seen, seconds + outcome.seconds
            if outcome.faults:
                failed.append(outcome.seed)
                text = yaml.safe_dump(
                    spec_of(outcome.seed), sort_keys=False, default_flow_style=None
                )
                print(f"=== seed {outcome.seed}", *outcome.faults, sep="\n")
                print(f"--- its spec, run with --seed {outcome.seed + 1}\n{text}", flush=True)
    print(*summary(seen), sep="\n")
    print(
        f"{time.monotonic() - began:.0f} s, and {seconds / max(1, len(seeds)):.2f} s of CPU a spec"
    )
    if failed:
        print("failed seeds, for make stress SPECS=1 SEED=...:", *failed)
    print(f"{len(seeds) - len(failed)} passed, {len(failed)} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
