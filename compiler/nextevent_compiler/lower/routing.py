"""Choosing an entity's next place, and getting it there."""

from collections.abc import Callable

from nextevent_compiler.lower.mistakes import SHARE_TOLERANCE
from nextevent_compiler.lower.parts import EXIT, Among, Branches, Goto, Route, Shares
from nextevent_compiler.lower.places import Place, Site
from nextevent_compiler.lower.plan import Plan
from nextevent_compiler.lower.rewriting import Known
from nextevent_compiler.lower.trees import (
    Actions,
    Text,
    all_of,
    assign,
    call,
    first_of,
    let,
    node,
    require,
    schedule,
    term,
    total,
)
from nextevent_compiler.spec.nodes import Scalar

Go = Callable[[str], Actions]
CLOSED = 10**9  # longer than any line


class Router:
    """Writes one route. `purpose` names its random streams and its turns."""

    def __init__(self, plan: Plan, owner: Place, purpose: str, known: Known, go: Go) -> None:
        self.plan, self.owner, self.known, self.go = plan, owner, known, go
        self.purpose, self.choices = purpose, 0

    def actions(self, route: Route) -> Actions:
        match route:
            case Goto():
                return self.go(route.target.text)
            case Shares():
                return self.shares(route)
            case Among() if route.rule.text == "shortest":
                return self.shortest(route)
            case Among():
                return self.round_robin(route)
        assert isinstance(route, Branches)
        plan, known = self.plan, self.known
        return first_of(
            [
                (
                    plan.text(branch.condition, known) if branch.condition else "",
                    [plan.changes(branch.changes, known), self.actions(branch.route)],
                )
                for branch in route.branches
            ]
        )

    def new_name(self) -> str:
        self.choices += 1
        return self.owner.n[self.purpose + (f"_{self.choices}" if self.choices > 1 else "")]

    def choose(self, conditions: list[str], places: list[Scalar]) -> Actions:
        """The last place has no condition."""
        cases: list[tuple[Text, Actions]] = [
            (condition, self.go(place.text))
            for condition, place in zip([*conditions[: len(places) - 1], ""], places, strict=True)
        ]
        return first_of(cases)

    def shares(self, route: Shares) -> Actions:
        plan, v = self.plan, self.plan.v
        given = [(target, share) for target, share in route.shares if share]
        rest = [target for target, share in route.shares if not share]
        before: Actions = []
        terms = []
        for index, (_, share) in enumerate(given):
            if plan.estimates.unfixed(share):
                before.append(let(v[f"share{index + 1}"], plan.text(share, self.known)))
                terms.append(v[f"share{index + 1}"])
            else:
                terms.append(term(share))
        if not all(isinstance(share.value, int | float) for _, share in given):
            excess = f"{total(*terms)} - 1"
            holds = f"{excess if rest else f'abs({excess})'} <= {SHARE_TOLERANCE}"
            claim = f"the shares of a route from {self.owner.name} are 0 or more, and add up to 1"
            check = require(route.at, all_of(*(f"{t} >= 0" for t in terms), holds), claim)
            (before if before else plan.draft.setup).append(check)
        places = [target for target, _ in given] + rest
        if len(places) > 1:
            before.append(let(v.chance, plan.draft.chance(route.at, self.new_name())))
        limits = [f"{v.chance} < {total(*terms[: i + 1])}" for i in range(len(terms))]
        return [node(before, route.at).items, self.choose(limits, places)]

    def round_robin(self, route: Among) -> Actions:
        turn, count = self.new_name(), len(route.targets)
        self.plan.draft.state(route.rule.at, {turn: count - 1})
        turns = [f"{turn} == {index}" for index in range(count)]
        return [assign(turn, f"({turn} + 1) % {count}"), self.choose(turns, route.targets)]

    def shortest(self, route: Among) -> Actions:
        """Idle servers count as less than no line, and closed, then full stations come last."""
        lengths = []
        for target in route.targets:
            site = self.plan.sites[target.text]
            excess = f"{site.waiting} - max({site.idle}, 0)"
            if site.capacity.in_state or site.servers == "0":
                excess += f" + ({CLOSED} if {site.servers} == 0 else 0)"
            lengths.append(f"{excess} if {site.has_room} else inf" if site.has_room else excess)
        choice = self.plan.v.choice
        best = len(lengths) > 1 and let(choice, f"argmin({', '.join(lengths)})")
        choices = [f"{choice} == {index}" for index in range(len(lengths))]
        return [best, self.choose(choices, route.targets)]


def leave_network(plan: Plan, site: Site, way: str) -> Actions:
    """`way` is exit or lose. The entity's source is looked up only if there is a choice."""
    sources = plan.topology.sources[site.name]
    owner = plan.origins[sources[0]].n if len(sources) == 1 else plan.n
    return [call(owner[way], plan.passing())]


def move(plan: Plan, site: Site, target: str, way: str = "exit") -> Actions:
    """Send an entity on from a station.

    Services end downstream first, so a server that is freed at this instant has already taken the
    head of its line. Against the flow, and where pools link stations, the entity has to wait
    for that in an event of its own.
    """
    if target == EXIT:
        return leave_network(plan, site, way)
    other = plan.sites[target]
    station = other.station
    indifferent = other.simple and station.discipline == "fifo" and not station.rejects
    backwards = plan.topology.leads_back(site.name, target)
    if station.needs or (backwards and not (indifferent and way == "exit")):
        return [schedule(other.n.arrival, 0, plan.passing())]
    return [call(other.n.arrive, plan.passing())]


def divert(plan: Plan, site: Site, route: Route | None, purpose: str, known: Known) -> Actions:
    """Where an entity goes that was not served."""
    if route is None:
        return leave_network(plan, site, "lose")
    router = Router(plan, site, purpose, known, lambda to: move(plan, site, to, "lose"))
    return router.actions(route)
