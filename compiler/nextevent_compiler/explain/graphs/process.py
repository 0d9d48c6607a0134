"""A process as its steps. An action that neither waits nor steers is left out."""

from typing import Any, NamedTuple

from nextevent_compiler.explain.graphs.graph import Edge, Node, Shape, lines
from nextevent_compiler.explain.graphs.routes import arrows, spelled
from nextevent_compiler.lower.needs import Needs
from nextevent_compiler.lower.network import LOST, Network, Process, Route
from nextevent_compiler.spec.nodes import Table
from nextevent_compiler.spec.process_schema import STEPS
from nextevent_compiler.spec.traversal import branches, paths, words

_SHOWN_KEYS = ("time", "amount", "where", "priority", "patience")


class End(NamedTuple):
    """The start of an arrow whose end is not yet known."""

    node: Node
    label: tuple[str, ...] = ()
    dashed: bool = False


def claimed(needs: Needs) -> str:
    def together(option: list[Any]) -> str:
        counts = ("" if u.amount.value == 1 else f"{u.amount.text} × " for u in option)
        return " and ".join(n + u.target.text for n, u in zip(counts, option, strict=True))

    any_of = "any " if needs.is_any and len(needs.options) == 1 else ""
    return any_of + " or ".join(map(together, needs.options))


def verb_of(step: Table) -> str:
    return next((key for key in step.keys if key in STEPS), "")


def step_text(step: Table, process: Process) -> str:
    """Such as `use nurse`, or `delay 2 * drive`."""
    verb = verb_of(step)
    if verb in ("parallel", "race"):
        return verb
    subject = claimed(process.claims[step]) if step in process.claims else spelled(step[verb])
    return f"{verb.replace('_', ' ')} {subject}"


class ProcessFlow:
    """What leads out of the process is left for the whole network to join up."""

    def __init__(self, process: Process, network: Network, losing: set[str]) -> None:
        """A visit to one of `losing` may end unserved."""
        self._process, self._network, self._losing = process, network, losing
        initial = process.written.text("initial")
        details = lines(f"initial: {initial}" if initial else "")
        self.start = Node(process.name, "round", details, "process", process.name)
        self.nodes, self.edges = [self.start], list[Edge]()
        self.departures: list[tuple[End, str]] = []  # with a target, which may be LOST
        self.sendings: list[tuple[End, str]] = []
        self.visits: list[tuple[Node, str]] = []
        self.uses: list[tuple[Node, str]] = []  # of a pool, a stock or a queue
        self._breaks: list[list[End]] = []
        self._leave(self._block(process.written.listed("do"), [End(self.start)]), process.to)

    def _add(self, ends: list[End], text: str, shape: Shape, kind: str, step: Table) -> Node:
        name = step.text("name") if kind != "join" else ""
        keys = (f"{key}: {spelled(step[key])}" for key in _SHOWN_KEYS if key in step)
        details = lines(text if name else "", *(keys if kind == "step" else ()))
        self.nodes.append(
            node := Node(name or text, shape, details, kind, self._process.name, step)
        )
        self._join(ends, node)
        return node

    def _join(self, ends: list[End], node: Node) -> None:
        self.edges += [Edge(end.node, node, lines(*end.label), end.dashed) for end in ends]

    def _leave(self, ends: list[End], route: Route) -> None:
        self.departures += [
            (end._replace(label=(*end.label, *label)), target)
            for end in ends
            for target, label in arrows(route)
        ]

    def _is_drawn(self, action: Any) -> bool:
        """A `break` matters only in a loop that is drawn for another reason."""
        inside = list(self._network.within([action]))
        tables = [step for step in inside if isinstance(step, Table)]
        if any(verb_of(step) or "send" in step for step in tables):
            return True
        return any(map(_is_break, inside)) and not any("do" in step for step in tables)

    def _block(self, actions: list[Any], ends: list[End]) -> list[End]:
        for action in filter(self._is_drawn, actions):
            ends = self._action(action, ends)
        return ends

    def _action(self, action: Any, ends: list[End]) -> list[End]:
        if _is_break(action):
            self._breaks[-1] += ends
            return []
        if verb := verb_of(action):
            return self._step(action, verb, ends)
        if "call" in action:
            return self._block(self._network.inlined[action.text("call")].listed("do"), ends)
        if "send" in action:
            node = self._add(ends, f"send {action.text('send')}", "round", "step", action)
            self.sendings.append((End(node, ("a new entity",), True), action.text("send")))
            return [End(node)]
        if "do" in action:
            return self._loop(action, ends)
        text = f"if {action.text('if')}" if "if" in action else f"remove {action.text('remove')}"
        node = self._add(ends, text, "choice", "choice", action)
        return [
            *self._block(action.listed("then"), [End(node, ("yes",))]),
            *self._block(action.listed("else"), [End(node, ("no",))]),
        ]

    def _loop(self, action: Table, ends: list[End]) -> list[End]:
        is_while = "while" in action
        text = f"while {action.text('while')}"
        text = text if is_while else f"for {action.text('for')} in {action.text('in')}"
        is_endless = is_while and action["while"].value is True
        node = self._add(ends, "repeat" if is_endless else text, "choice", "choice", action)
        self._breaks.append([] if is_endless else [End(node, ("done",))])
        again = self._block(action.listed("do"), [End(node)])
        self._join([end._replace(label=(*end.label, "again")) for end in again], node)
        return self._breaks.pop()

    def _step(self, step: Table, verb: str, ends: list[End]) -> list[End]:
        if verb == "leave":
            self._leave(ends, self._process.leaves[step])
            return []
        if verb in ("parallel", "race"):
            return self._fork(step, verb, ends)
        shape: Shape = "round" if verb == "release" else "box"
        node = self._add(ends, step_text(step, self._process), shape, "step", step)
        self.uses += [(node, name) for name in self._stores(step, verb)]
        going_on = self._block(step.listed("then"), [End(node)])
        if verb == "visit":
            self.visits.append((node, step.text(verb)))
        if not ("patience" in step or step.text("visit") in self._losing):
            return going_on
        failed = End(node, ("not served" if verb == "visit" else "gives up",), True)
        if "else" in step:
            return going_on + self._block(step.listed("else"), [failed])
        self.departures.append((failed, LOST))
        return going_on

    def _stores(self, step: Table, verb: str) -> list[str]:
        if verb in ("seize", "use"):
            return self._process.claims[step].pools
        if verb == "wait_until":
            stores = {*self._network.stocks, *self._network.pools}
            return [path[0] for path in paths(step.text(verb)) if path[0] in stores]
        return words(step.text(verb))[:1] if verb in ("take", "put") else []

    def _fork(self, step: Table, verb: str, ends: list[End]) -> list[End]:
        given = step[verb]
        copies = f": {given.text('count')} at once" if isinstance(given, Table) else ""
        fork = self._add(ends, verb + copies, "round", "fork", step)
        ending = [end for branch in branches(step) for end in self._block(branch, [End(fork)])]
        if not ending:
            return []
        text = "all have ended" if verb == "parallel" else "the first has ended"
        return [End(self._add(ending, text, "round", "join", step))]


def _is_break(action: Any) -> bool:
    return "break" in action if isinstance(action, Table) else bool(action.text == "break")
