"""Sources: making entities, and seeing them out."""

from nextevent_compiler.ir.graphs import reached
from nextevent_compiler.lower.actions import creator, hook
from nextevent_compiler.lower.entities import ANYWHERE
from nextevent_compiler.lower.parts import EXIT, Changes
from nextevent_compiler.lower.places import Origin
from nextevent_compiler.lower.plan import Plan, Priority
from nextevent_compiler.lower.routing import Router
from nextevent_compiler.lower.trees import (
    Actions,
    Text,
    add,
    assign,
    call,
    first_of,
    let,
    loop,
    node,
    require,
    scalars,
    schedule,
    subtract,
    term,
    when,
    words,
)
from nextevent_compiler.lower.whole_numbers import require_whole
from nextevent_compiler.spec.nodes import Scalar


class SourceWriter:
    def __init__(self, plan: Plan, origin: Origin) -> None:
        self.plan, self.origin, self.source = plan, origin, origin.source
        self.n, self.v, self.at = origin.n, plan.v, origin.at
        limit = self.source.limit
        self.below_limit = f"{self.n.made} < {term(limit)}" if limit else ""

    def write(self) -> None:
        plan, source, n, at = self.plan, self.source, self.n, self.at
        plan.draft.state(at, {n.inside: 0, n.made: 0, n.open: str(bool(source.every)).lower()})
        self.origin.tallies("created", "time_in_system", "lost")
        require_whole(plan, source.limit, f"the limit of {source.name}")
        if source.until:
            closing = {"schedule": n.closing, "at": source.until}
            plan.draft.opening.append(node(closing, source.until.at))
            about = f"Source {source.name} closes."
            plan.event(n.closing, source.until.at, about, Priority.PROMPT, self.close())
        plan.draft.opening.append(node(self.opening(), at).items)
        if source.every:
            about = f"An arrival from {source.name}."
            plan.event(n.arrival, at, about, Priority.ARRIVAL, self.arrival(source.every))
        self.write_ways_out()

    def close(self) -> Actions:
        return [assign(self.n.open, "false"), {"cancel": self.n.arrival}]

    def several(self, count: Scalar, key: str, name: str) -> Actions:
        plan, v = self.plan, self.v
        claim = f"the '{key}' of {self.source.name} is 0 or more"
        each = when(self.below_limit, [add(self.n.made), call(creator(plan, self.source))])
        counted = not isinstance(count.value, int) and require(count.at, f"{name} >= 0", claim)
        actions = [let(name, plan.text(count)), counted, loop(v.each, name, each)]
        return [node(actions, count.at).items]

    def next_arrival(self, delay: Scalar) -> Actions:
        n, v, gap = self.n, self.v, self.plan.text(delay)
        if not self.plan.drains or self.source.until or self.source.population:
            return [node(schedule(n.arrival, gap), delay.at)]
        ended = when(f"{v.gap} == inf", [assign(n.open, "false")])
        return [node([let(v.gap, gap), schedule(n.arrival, v.gap), ended], delay.at).items]

    def unless_spent(self, actions: Actions) -> Actions:
        source, n = self.source, self.n
        spent = [
            self.close() if source.population else assign(n.open, "false"),
            source.until and {"cancel": n.closing},
        ]
        return when(self.below_limit, actions, spent)

    def opening(self) -> Actions:
        source, v = self.source, self.v
        present = v[f"{source.name}_at_start"]
        initial = source.initial and self.several(source.initial, "initial", present)
        if not source.every:
            return [initial]
        first = self.next_arrival(source.first or source.every)
        if population := source.population:
            away = term(population) + (f" - {present}" if initial else "")
            claim = f"the population of {source.name} is no less than those who start inside"
            first = [require(population.at, f"{away} >= 0", claim), loop(v.each, away, first)]
        return [initial, self.unless_spent(first)]

    def arrival(self, every: Scalar) -> Actions:
        plan, source = self.plan, self.source
        again = self.unless_spent([] if source.population else self.next_arrival(every))
        if source.batch:
            return [self.several(source.batch, "batch", self.v.count), again]
        create = call(creator(plan, source))
        # The textbook draws the next gap first; one that reads the state must see this arrival.
        in_order = [create, again] if self.reads_state(every) else [again, create]
        return [add(self.n.made), in_order]

    def reads_state(self, every: Scalar) -> bool:
        tree = self.plan.network.tree
        uses = {
            key.text: [word for scalar in scalars(given) for word in words(scalar.text)]
            for key, given in tree.section("distributions")
        }
        sections = "state", "queues", "statistics", "sources", "pools", "stations"
        moving = {key.text for section in sections for key, _ in tree.section(section)}
        return bool(reached(words(every.text), uses) & (moving - uses.keys()))

    def classify(self) -> Actions:
        origin = self.origin
        return [let(self.v.group, self.plan.entities.rank(origin.by, list(origin.views)))]

    def write_ways_out(self) -> None:
        plan, source, n = self.plan, self.source, self.n
        gone: Actions = [subtract(n.inside), subtract(plan.n.inside)]
        if source.population and source.every:
            closes = source.limit or source.until
            gone += when(n.open if closes else "", self.next_arrival(source.every))
        completed = self.origin.observe(time_in_system=f"now - {self.v.created}")
        ways = {
            n.exit: ("completes its way", [completed, gone, hook(plan, source.on_exit, ANYWHERE)]),
            n.lose: ("leaves unserved", [self.origin.observe(lost=1), gone]),
        }
        for name, (about, body) in ways.items():
            about = f"An entity of {source.name} {about}."
            plan.draft.procedure(
                name, self.at, about, [self.classify(), body], plan.entities.fields
            )

    def attributes(self, given: tuple[str, ...]) -> Changes:
        """The source's own come after plain defaults, and before defaults that use attributes."""
        own, plan = self.source.attributes, self.plan
        named = {key.text for key, _ in own}
        defaults = [
            (attribute.key, attribute.default)
            for name, attribute in plan.network.attributes.items()
            if attribute.default and name not in named
        ]
        derived = [pair for pair in defaults if self.reads_attributes(pair[1])]
        ordered = [pair for pair in defaults if pair not in derived] + own + derived
        return [(key, value) for key, value in ordered if key.text not in given]

    def reads_attributes(self, value: Scalar) -> bool:
        entities = self.plan.entities
        drawn = any(word in entities.read_by for word in words(value.text))
        return drawn or bool(entities.carried_in(value))

    def write_creators(self) -> None:
        """An attribute that has no value is an argument, which is an error if it is read."""
        plan, source, n, v = self.plan, self.source, self.n, self.v

        def go(target: str) -> Actions:
            return [call(n.exit if target == EXIT else plan.sites[target].n.arrive, plan.passing())]

        route = Router(plan, self.origin, "route", ANYWHERE, go).actions(source.to)
        for (owner, given), name in plan.creators.items():
            if owner != source.name:
                continue
            values = self.attributes(given)
            valued = {key.text for key, _ in values}
            body = [
                add(plan.n.serial),
                let(v.id, plan.n.serial),
                let(v.source, plan.entities.label(source.name)),
                let(v.created, "now"),
                [let(key, plan.text(value, ANYWHERE)) for key, value in values],
                self.classify(),
                self.origin.observe(created=1),
                add(n.inside),
                add(plan.n.inside),
                route,
            ]
            fields = plan.entities.fields
            args = {key: fields[key] for key in plan.network.attributes if key not in valued}
            plan.draft.procedure(name, self.at, f"A new entity of {source.name}.", body, args)


def write_shared_ways_out(plan: Plan) -> None:
    at, entities = plan.network.tree.at, plan.entities
    plan.draft.state(at, {plan.n.inside: 0, plan.n.serial: 0})
    for way, about in (("exit", "completes its way"), ("lose", "leaves unserved")):
        cases: list[tuple[Text, Actions]] = [
            (f"{entities.source} == {entities.label(name)}", [call(origin.n[way], plan.passing())])
            for name, origin in plan.origins.items()
        ]
        about = f"An entity of any source {about}."
        plan.draft.procedure(plan.n[way], at, about, first_of(cases), entities.fields)
