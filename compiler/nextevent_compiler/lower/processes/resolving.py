"""Resolves the steps of a process, with the ordinary actions among them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from nextevent_compiler.checks.actions import RESOLVERS, resolve_block
from nextevent_compiler.checks.actions.step import Step as WrittenAction
from nextevent_compiler.checks.lookup import Refused
from nextevent_compiler.checks.named_types import typed_names
from nextevent_compiler.checks.scope import Need, Scope
from nextevent_compiler.ir.builder import block, read
from nextevent_compiler.ir.nodes import Action, Assign, If, Queue, Role, Variable, walk_actions
from nextevent_compiler.lower.context import with_index
from nextevent_compiler.lower.entities import ANYWHERE, InProcess
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.process import LoweredProcess
from nextevent_compiler.lower.processes.branch_names import BranchNames
from nextevent_compiler.lower.processes.conditions import Conditions, WaitUntil
from nextevent_compiler.lower.processes.deadlocks import Deadlocks
from nextevent_compiler.lower.processes.exchanging import Put, Take, Transfer
from nextevent_compiler.lower.processes.forks import Branch, Fork
from nextevent_compiler.lower.processes.holdings import Holdings
from nextevent_compiler.lower.processes.leaving import departures
from nextevent_compiler.lower.processes.receipts import Receipts
from nextevent_compiler.lower.processes.seizing import Release, Seize, Use
from nextevent_compiler.lower.processes.steps import (
    Site,
    Step,
    always_leaves,
    join_scopes,
    spelled,
)
from nextevent_compiler.lower.processes.stores import Store
from nextevent_compiler.lower.processes.threads import Thread
from nextevent_compiler.lower.processes.visiting import Visit
from nextevent_compiler.lower.processes.waiting import Delay
from nextevent_compiler.lower.step_names import slug
from nextevent_compiler.spec.hints import did_you_mean
from nextevent_compiler.spec.nodes import Scalar, Table
from nextevent_compiler.spec.process_schema import STEPS
from nextevent_compiler.spec.traversal import branches, words, written

MOST_STEPS = 2_000  # of one process, with its procedures written out


@dataclass
class Shared:
    """What the processes of a network have in common."""

    places: LoweredNetwork
    holdings: Holdings
    deadlocks: Deadlocks
    conditions: Conditions
    stores: dict[Queue, Store]

    def store(self, queue: Queue) -> Store:
        if queue not in self.stores:
            self.stores[queue] = Store(queue, self.places.context)
        return self.stores[queue]


class Resolved:
    """A process as a tree of actions and steps."""

    def __init__(self, process: LoweredProcess, shared: Shared) -> None:
        self.process, self._shared, self._context = process, shared, process.context
        self.thread = self._thread = Thread(process.context)
        self.frames: dict[Variable, Thread] = {}  # where each local is kept, if it must last
        self.titles: dict[Action, str] = {}  # of the actions that hold others
        self._receipts, self._names = Receipts(self.frames), BranchNames(self._context.builder)
        self._own: set[Action] = set()  # which the compiler has added
        self._count = 0
        self._resolvers: dict[str, Callable[[WrittenAction], list[Action]]] = {
            **RESOLVERS,
            **{verb: self._titled(verb) for verb in ("while", "for", "remove")},
            "if": self._if,
            "let": self._let,
            "call": self._call,
            "break": self._break,
            **dict.fromkeys(STEPS, self._step),
        }
        written_process, scope = process.process, self._scope(process.context.scope())
        self.actions = self._in_thread(self.thread, written_process.written.listed("do"), scope)
        if not always_leaves(self.actions):
            key = written(written_process.position("to"), "to")
            last = self._site(Table(key.at, {"to": key}, {"to": key}), "to", scope)
            self.actions += self._mine(departures(last, written_process.to, "route"))
        self._context.written.update(
            a for a in walk_actions(self.actions) if not (isinstance(a, Step) or a in self._own)
        )

    def _scope(self, scope: Scope) -> Scope:
        entities = self._context.entities
        known = entities.in_hand(ANYWHERE, {})
        wait = read(entities.shared_field("last_wait"), self._thread.record)
        return replace(scope, entity=InProcess({**known.members, "wait": wait}, known.attributes))

    def _mine(self, actions: list[Action]) -> list[Action]:
        self._own.update(walk_actions(actions))
        return actions

    def _block(self, nodes: list[Any], scope: Scope) -> list[Action]:
        return resolve_block(nodes, scope, self._resolvers)

    def _in_thread(self, thread: Thread, nodes: list[Any], scope: Scope) -> list[Action]:
        variables, outer = self._context.builder.variables, self._thread
        first, self._thread = len(variables), thread
        scope.entity = self._scope(scope).entity
        actions = self._mine(self._names.set_apart(nodes, scope)) + self._block(nodes, scope)
        self._thread = outer
        for variable in variables[first:]:
            self.frames.setdefault(variable, thread)
        return actions

    def _site(self, node: Table, verb: str, scope: Scope) -> Site:
        shared = self._shared
        parts = shared.places, self.process, shared.holdings, shared.deadlocks
        return Site(*parts, self._thread, node, verb, scope, self._block)

    # Actions that hold others

    def _titled(self, verb: str) -> Callable[[WrittenAction], list[Action]]:
        def resolve(action: WrittenAction) -> list[Action]:
            # A loop that waits keeps its variable in the record, so no other may share that.
            action.scope.made.pop((action.node.text("for"), Role.LOOP), None)
            actions = RESOLVERS[verb](action)
            self.titles[actions[-1]] = f"{verb}: {spelled(action.node[verb])}"
            return actions

        return resolve

    def _if(self, action: WrittenAction) -> list[Action]:
        condition, ways = action.condition("if"), []
        for key in ("then", "else"):
            scope = action.scope.branch()
            ways.append((scope, action.block(key, scope)))
        join_scopes(action.scope, *ways)
        choice = If(action.at, condition, ways[0][1], ways[1][1])
        self.titles[choice] = f"if: {action.node.text('if')}"
        return [choice]

    def _let(self, action: WrittenAction) -> list[Action]:
        actions = RESOLVERS["let"](action)
        self._names.handed_on -= {
            made.target.variable for made in actions if isinstance(made, Assign)
        }
        return actions

    def _break(self, action: WrittenAction) -> list[Action]:
        if self._thread.parent and not action.scope.loops:
            fix = "set a name here, and test it after the branches have ended"
            action.error(action.at, "'break' cannot leave a branch", fix)
            return []
        return RESOLVERS["break"](action)

    def _call(self, action: WrittenAction) -> list[Action]:
        """A procedure that only processes call is written out in place, and sees the entity."""
        name, builder = action.node.text("call"), self._context.builder
        if (procedure := self._context.network.inlined.get(name)) is None:
            return RESOLVERS["call"](action)
        self._count_step(action)
        arguments = typed_names(procedure, "args", Role.LOCAL, builder)
        values = action.given(name, arguments, "argument")
        scope = replace(action.scope, visible={}, made={}, loops=0)
        for (key, _), argument in zip(procedure.section("args"), arguments, strict=True):
            scope.can_name(key)
            scope.visible[argument.name] = argument
        passed: list[Action] = [
            action.assign(read(argument), value)
            for argument, value in zip(arguments, values, strict=True)
        ]
        outer, self._receipts = self._receipts, Receipts(self.frames)
        actions = self._block(procedure.listed("do"), scope)
        self._receipts = outer
        return [*passed, *actions]

    # Steps

    def _count_step(self, action: WrittenAction) -> None:
        self._count += 1
        if self._count > MOST_STEPS:
            message = f"'{self.process.name}' passes the limit of {MOST_STEPS:,} steps"
            fix = "each call of a procedure counts with its steps; use a loop, or another process"
            raise self._context.diagnostics.fatal(action.at, message, fix)

    def _step(self, action: WrittenAction) -> list[Action]:
        self._count_step(action)
        verb = next(key for key in action.node.keys if key in STEPS)
        site = self._site(action.node, verb, action.scope)
        match verb:
            case "delay":
                return [Delay(site)]
            case "seize":
                return [Seize(site, self._receipts)]
            case "use":
                return [Use(site)]
            case "release":
                return [self._release(site)]
            case "wait_until":
                return [WaitUntil(site, self._shared.conditions)]
            case "take" | "put":
                return [self._exchange(site, action)]
            case "visit":
                return [Visit(site)]
            case "leave":
                route = self.process.process.leaves[action.node]
                purpose = slug("leave", spelled(site.subject))
                return self._mine(departures(site, route, purpose))
        return self._fork(site)

    def _release(self, site: Site) -> Release:
        name, pools = site.subject, site.places.pools
        if not (isinstance(name, Scalar) and name.text.isidentifier()) or name.text in pools:
            return Release(site, None)
        return Release(site, self._receipts)

    def _exchange(self, site: Site, action: WrittenAction) -> Step:
        name, stocks = next(iter(words(site.subject.text)), ""), site.places.stocks
        if site.subject.text in stocks:
            return Transfer(site, stocks[name])
        if isinstance(self._context.builder.symbols.get(name), Queue):
            line = action.line(site.verb)
            return (Take if site.verb == "take" else Put)(
                site, self._shared.store(line.queue), line
            )
        known = [*stocks, *(queue.name for queue in self._context.builder.model.queues)]
        fix = did_you_mean(name, known, "declare it under stocks or queues")
        if name in site.places.pools:
            fix = f"'{name}' is a pool: write '{'seize' if site.verb == 'take' else 'release'}'"
        action.error(site.subject.at, f"there is no stock or queue '{site.subject.text}'", fix)
        raise Refused

    def _fork(self, site: Site) -> list[Action]:
        given, outer = site.subject, site.scope
        count = None
        if isinstance(given, Table):
            count = self._context.value(given["count"], outer, "count", Need.INTEGER)
        fork, scopes = Fork(site, count), []
        for nodes in branches(site.node):
            if count:
                self._names.warn_of_shared_by_copies(nodes, outer)
            thread = Thread(self._context, self._thread, is_copy=count is not None)
            thread.is_racing = fork.is_race
            scope = (
                with_index(outer, read(thread.links.copy, thread.frame))
                if count
                else outer.branch()
            )
            scopes.append(replace(scope, made={}, loops=0))
            fork.branches.append(Branch(thread, self._in_thread(thread, nodes, scopes[-1])))
        if fork.is_race or not count:
            self._pass_names_out(fork, scopes, outer)
        return [fork]

    def _pass_names_out(self, fork: Fork, scopes: list[Scope], outer: Scope) -> None:
        ending = {
            index: branch
            for index, branch in enumerate(fork.branches)
            if not always_leaves(branch.actions)
        }
        endings = self._names.hand_on([scopes[i] for i in ending], outer, fork.is_race, fork.at)
        for branch, actions in zip(ending.values(), endings, strict=True):
            receipts = self._receipts.hand_on(branch.thread, fork.at)
            branch.actions += self._mine(block(receipts, actions))
