"""The end of a process: by `leave`, by a lost wait, or after its last step."""

from nextevent_compiler.ir.builder import NOW, Steps, assign, block, call, read
from nextevent_compiler.ir.nodes import Action
from nextevent_compiler.lower.network import EXIT, LOST, Route
from nextevent_compiler.lower.processes.steps import Cutting, Departure, Site, Tail
from nextevent_compiler.lower.routing import Router, move_from_process


class Leave(Departure):
    """With no target, the entity is lost."""

    def __init__(self, site: Site, target: str | None) -> None:
        super().__init__(site)
        self.target = target
        for thread in site.thread.lineage():
            thread.can_leave = True

    def cut(self, cutter: Cutting, tail: Tail) -> list[Tail]:
        site, process, entity = self.site, self.site.process, self.context.entity
        process.loses |= self.target is None
        process.completes |= self.target is not None
        process.exits |= self.target == EXIT
        lineage = self.thread.lineage()
        for thread in lineage[:-1]:
            # Each fork around it ends as a race does, and this branch is the winner.
            assert thread.parent and thread.win and thread.cut_short
            outer = self.context.entities.variable("outer")
            tail.add(assign(outer, read(thread.links.parent, thread.record)))
            tail.add(call(thread.win, thread.record))
            tail.add(assign(thread.parent.record, outer) if thread.parent.parent else None)
            tail.add(thread.cut_short())
        if len(lineage) > 1 and (settle := lineage[-2].settle):
            tail.add(call(settle))
        tail.add(lineage[-1].mark(None))
        if self.target is None:
            tail.add(process.count("lost"), site.places.leave_network(process, is_served=False))
        else:
            tail.add(process.count("time", NOW - read(process.entered, entity)))
            tail.add(move_from_process(site.places, process, self.target))
        return []


def departures(site: Site, route: Route, purpose: str) -> list[Action]:
    """The route's choices, each of which ends in a step that leaves."""
    destinations = site.process.context.network.destinations

    def go(target: str) -> Steps:
        return Leave(site, None if target == LOST and LOST not in destinations else target)

    return block(Router(site.places, site.process, purpose, site.scope, go).steps(route))
