"""`select`: the best feasible system, with a stated probability of being right."""

from math import isinf

from nextevent_analysis.estimation.cautions import FEW, listed
from nextevent_analysis.estimation.conditions import Condition
from nextevent_analysis.estimation.means import share_steps
from nextevent_analysis.results.selection import BEST, ELIMINATED, Goal, Selection
from nextevent_analysis.studies.doubts import skewed_decisions
from nextevent_analysis.studies.elimination import Elimination
from nextevent_analysis.studies.running import add_details, check_requests
from nextevent_analysis.studies.sampling import prepare, sample
from nextevent_analysis.studies.study import Study, measures_in
from nextevent_runtime.errors import UsageError
from nextevent_runtime.program.console import suggestion

FIRST_STAGE = 50  # fewer give too rough a variance for the skewed measures of queues


def select(study: Study) -> Selection:
    options = study.options
    if len(study.systems) < 2 and not options.subject_to:
        raise UsageError(
            "there is only one scenario, so nothing to choose from; give --sweep "
            "NAME=FIRST:LAST, a second spec, or a spec with scenarios"
        )
    check_requests(study)
    goal = _goal(study)
    watched = [] if goal.delta is None else [goal.objective]
    watched += [condition.measure for condition in goal.constraints]
    study.check_names(watched)
    count = study.first_count(FIRST_STAGE, FEW)
    prepare(study, count, watched)
    elimination = Elimination(study, goal, count // options.block)
    elimination.decide()
    scenarios = sample(study, {name: n * options.block for name, n in elimination.used.items()})
    measures = measures_in(scenarios, [*watched, *options.measures])
    for scenario in scenarios:
        add_details(scenario, measures, options, is_the_answer=False)
    share_steps([scenario.measures for scenario in scenarios])
    if skewed := skewed_decisions(
        scenarios, elimination.goal, elimination.outcomes, options.confidence
    ):
        study.warnings.append(
            f"strong skew in {listed(skewed, 2)}: the choice may be wrong more often than it "
            "says; start with a larger -n"
        )
    doubts = []
    if elimination.is_capped:
        doubts.append("the cap on replications came first")
        study.warnings.append(
            f"--max-replications ({options.max_replications:,}) came before a decision; raise "
            "it, or widen --delta or a constraint's tolerance"
        )
    if elimination.unvaried:
        doubts.append(f"{listed(elimination.unvaried)} never varied")
        study.warnings.append(
            f"{listed(elimination.unvaried)} never varied, so the size of a rare event is unknown "
            "and there is no guarantee; start with a larger -n, or make the measure a "
            "condition, such as lost > 0"
        )
    # Those left out flatter a scenario, so the losers' defeats stand.
    for best in (s for s in scenarios if elimination.outcomes.get(s.name) == BEST):
        for measure, share in study.backlog.left_out(best, watched).items():
            doubts.append(f"its {measure} leaves out {share} of the customers")
    return Selection(
        study.provenance(measures),
        scenarios,
        elimination.goal,
        {name: elimination.outcomes.get(name, ELIMINATED) for name in study.jobs},
        doubts,
        study.warnings,
        study.axes,
    )


def _goal(study: Study) -> Goal:
    options = study.options
    if (objective := options.minimize or options.maximize) is None:
        raise UsageError("say what is best: --minimize NAME or --maximize NAME")
    constraints = [Condition.parse(text, "--subject-to") for text in options.subject_to]
    for condition in constraints:
        if condition.sign in ("==", "!="):
            raise UsageError(f"a constraint on a mean needs <= or >=, not '{condition}'")
        if isinf(condition.limit):
            raise UsageError(f"the limit of '{condition}' must be finite")
        if condition.tolerance is not None and condition.tolerance <= 0:
            raise UsageError(f"the tolerance of '{condition}' must be above 0")
    delta, measures = options.delta, study.measure_names()
    numbers = [
        name
        for name in study.systems[0].values
        if all(isinstance(s.values.get(name), int | float) for s in study.systems)
    ]
    if objective not in measures and objective not in numbers:
        hint = suggestion(objective, [*measures, *numbers])
        raise UsageError(f"there is no measure or parameter '{objective}'; {hint}")
    if objective in numbers and (objective not in measures or delta is None):
        delta = None
    elif delta is None:
        raise UsageError(f"give --delta D, the smallest difference in {objective} that matters")
    return Goal(objective, options.maximize is not None, delta, constraints)
