"""Runs a fixed number of replications of each scenario."""

from collections.abc import Mapping

from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.engine_choice import Choice, open_engine
from nextevent_runtime.program.files import File
from nextevent_runtime.program.parameters import Values
from nextevent_runtime.program.progress import Watch
from nextevent_runtime.program.results import (
    Results,
    ScenarioResult,
    check_confidence,
    estimates_of,
)
from nextevent_runtime.program.settings import Settings, need_whole
from nextevent_runtime.program.trace import open_recorder


def run_experiment(
    definition: Definition,
    scenarios: Mapping[str, Values],
    settings: Settings,
    *,
    replications: int = 1,
    first_replication: int = 1,
    confidence: float = 0.95,
    engine: str = "auto",
    trace: File | None = None,
    records: File | Mapping[str, File] | None = None,
    one_stream: bool = False,
) -> Results:
    """Every scenario starts from the same seed, and so shares its random numbers.

    With `one_stream`, each goes on from where the last left the textbook's generator.
    """
    need_whole("the number of replications", replications, 1)
    need_whole("the first replication", first_replication, 1)
    check_confidence(confidence)
    settings.check()
    if one_stream:
        settings.check_one_stream()
    seed, warnings = settings.first_seed, settings.replay_warnings(first_replication)
    finished: list[ScenarioResult] = []
    choice = Choice()
    with open_recorder(definition, trace, records) as recorder, Watch() as watch:
        if recorder is not None:
            settings = settings._replace(recording=bool(records))
            # Writing rows is most of the work.
            engine = "python" if engine == "auto" else engine
        for name, values in scenarios.items():
            choice.expected = replications * (len(scenarios) - len(finished))
            runner = open_engine(engine, definition, values, settings, name, choice)
            with watch.following(runner):
                batch = runner.replicate(
                    first_replication, replications, recorder.follow if recorder else None
                )
            estimates = estimates_of(batch, confidence, definition, values)
            finished.append(ScenarioResult(name, values, batch, estimates))
            if one_stream:
                finished[-1].seed = settings.first_seed
                settings = settings._replace(seed=int(runner.working.sim.textbook.z))
    results = Results(
        definition.name,
        finished,
        seed=seed,
        generator=settings.generator,
        engine=runner.name,
        confidence=confidence,
        time_unit=definition.time_unit,
    )
    results.warnings += warnings + runner.warnings
    return results
