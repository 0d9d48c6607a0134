"""What an entity carries: its attributes, and what the network knows about it."""

from collections.abc import Iterator
from typing import Any

from nextevent_compiler.checks.declarations import build
from nextevent_compiler.checks.inference import WIDTH, infer_types
from nextevent_compiler.diagnostics import Diagnostics
from nextevent_compiler.ir.nodes import Type
from nextevent_compiler.lower.draft import Draft
from nextevent_compiler.lower.estimates import Unheard
from nextevent_compiler.lower.parts import Network, Requests
from nextevent_compiler.lower.trees import paths, scalars, words, written
from nextevent_compiler.spec.hints import did_you_mean
from nextevent_compiler.spec.nodes import Items, Node, Scalar, Table

# The members of `entity`, by the point of a visit from which they are known.
ANYWHERE = ("id", "source", "created")
ARRIVED = (*ANYWHERE, "arrived")
WAITED = (*ARRIVED, "wait")
SERVED = (*WAITED, "server", "batch_size")
TYPES = {"id": "int", "server": "int", "batch_size": "int"}
UNKNOWN = "unknown"  # not a type, so the checks infer one
MOST_CLASSES = 100


class Entities:
    """Each thing that an entity carries travels as an argument or a field of the same name."""

    def __init__(self, network: Network, draft: Draft, diagnostics: Diagnostics) -> None:
        self.network, self.draft, self.error = network, draft, diagnostics.error
        self.names, tree = draft.names("entity"), network.tree
        sections = "parameters", "state", "queues"
        self._variables = {key.text for name in sections for key, _ in tree.section(name)}
        self._variables |= network.attributes.keys()
        self.labels = {
            name: [label.text for label in attribute.labels]
            for name, attribute in network.attributes.items()
            if attribute.labels
        }
        self.kept = [self.mirror(name) for name in self.labels]
        self.fields: dict[str, Any] = {}
        for member in ANYWHERE:
            self.fields[draft.local[member]] = TYPES.get(member, "float")
        self.source = draft.local.source
        self.labels[self.source] = [self.label(name) for name in network.sources]
        self.fields[self.source] = self.mirror(self.source)
        for name, attribute in network.attributes.items():
            unknown = written(attribute.key.at, UNKNOWN)
            self.fields[name] = self.mirror(name) if attribute.labels else unknown
        self._declare_mirrors()
        self.read_by = self._read_by_distributions()

    def label(self, name: str) -> str:
        """A named state that stands for a source, a station or an outcome."""
        while name in self._variables:
            name += "_"
        return name

    def mirror(self, carried: str) -> str:
        """The state variable through which distributions see the entity in hand.

        It also declares the named states of what it mirrors.
        """
        return self.names[carried]

    def _declare_mirrors(self) -> None:
        types = {self.draft.local[m]: TYPES.get(m, "float") for m in SERVED} | self.fields
        for name, kind in types.items():
            attribute = self.network.attributes.get(name)
            labels: list[Any] = (attribute and attribute.labels) or self.labels.get(name, [])
            value = {"one_of": labels, "initial": labels[0]} if labels else {"type": kind}
            at = attribute.key.at if attribute else self.network.tree.at
            self.draft.state(at, {self.mirror(name): value})

    def carried_in(self, tree: Node | None) -> set[str]:
        """What the expressions in a tree read of an entity, by themselves."""
        found = set()
        for scalar in scalars(tree):
            text = scalar.text.replace("()", ".draw")
            for name, *members in paths(text):
                if name == "entity" and members:
                    member = members[0]
                    found.add(self.draft.local[member] if member in SERVED else member)
                elif name in self.network.attributes and not members:
                    found.add(name)
        return found

    def _read_by_distributions(self) -> dict[str, list[str]]:
        given = {key.text: value for key, value in self.network.tree.section("distributions")}
        found = {name: self.carried_in(value) for name, value in given.items()}
        drawn = {
            name: {word for s in scalars(value) for word in words(s.text)} & given.keys()
            for name, value in given.items()
        }
        while grown := [
            (name, other)
            for name in given
            for other in drawn[name]
            if not found[other] <= found[name]
        ]:
            for name, other in grown:
                found[name] |= found[other]
        return {name: sorted(carried) for name, carried in found.items() if carried}

    def rank(self, carried: str, values: list[str]) -> str:
        """The place of a value in a list, or -1."""
        cases = [f"{i} if {carried} == {value} else " for i, value in enumerate(values)]
        return "".join(cases) + "-1"

    def classes(self, requests: Requests) -> tuple[str, list[str]]:
        """What a report is split by, and the values that it takes."""
        if (by := requests.by) is None:
            return "", []
        attributes = self.network.attributes
        name = self.source if by.text == "source" and by.text not in attributes else by.text
        if name not in attributes and name != self.source:
            fix = did_you_mean(name, [*attributes, "source"])
            self.error(by.at, f"there is no attribute '{name}'", fix)
            return "", []
        values = requests.classes or self.labels.get(name) or self._plain_values(name)
        if not values:
            message = f"the values of '{name}' are not known before a run"
            self.error(by.at, message, "list them, as in 'classes: [1, 2, 3]'")
        elif len(values) > MOST_CLASSES:
            self.error(by.at, f"a report has at most {MOST_CLASSES} classes")
        return name, list(dict.fromkeys(values))

    def _plain_values(self, name: str) -> list[str]:
        distributions = self.network.tree.get("distributions") or Table(self.network.tree.at)
        default = self.network.attributes[name].default
        found: list[Any] = []
        for given in [*_assigned(self.network.tree, name), *filter(None, [default])]:
            drawn = given.text.endswith("()") and distributions.get(given.text[:-2])
            found += _outcomes(drawn) if drawn else [given.value]
        if not all(isinstance(value, int | float) for value in found):
            return []
        return [str(value).lower() for value in sorted(set(found))]

    def settle_types(self, tree: Table, holders: list[str]) -> None:
        """Give each attribute the widest type that reaches it, by inference on a trial build."""
        unknown = {n: kind for n, kind in self.fields.items() if isinstance(kind, Scalar)}
        if not unknown:
            return
        builder = build(tree, Unheard(), self.network.file)
        infer_types(builder)
        model, own = builder.model, set(holders)
        variables = [v for r in builder.routines.values() if r.name in own for v in r.arguments]
        variables += [v for queue in model.queues if queue.name in own for v in queue.fields]
        variables += [state.variable for state in model.state]
        variables += [v for table in model.records if table.name in own for v in table.fields]
        for name, kind in unknown.items():
            found = [v.type for v in variables if v.name in (name, self.mirror(name))]
            widest = max(found, key=WIDTH.__getitem__, default=None) or Type.INT
            kind.text = widest.value
            if widest is Type.LABEL:
                message = f"attribute '{name}' takes named states, and does not list them"
                self.error(kind.at, message, f"add 'attributes: {{{name}: {{one_of: [...]}}}}'")


def _assigned(tree: Node, name: str) -> Iterator[Scalar]:
    if isinstance(tree, Items):
        for item in tree.items:
            yield from _assigned(item, name)
    elif isinstance(tree, Table):
        for key, value in tree.values.items():
            if key in ("attributes", "set", "let", "with") and isinstance(value, Table):
                if isinstance(given := value.get(name), Scalar):
                    yield given
            else:
                yield from _assigned(value, name)


def _outcomes(distribution: Table) -> list[Any]:
    ((family, given),) = distribution.pairs()
    if family.text == "bernoulli":
        return [False, True]
    if family.text == "uniform_int" and "min" in given and "max" in given:
        low, high = given["min"].value, given["max"].value
        if isinstance(low, int) and isinstance(high, int):
            return list(range(low, min(high, low + MOST_CLASSES) + 1))
    if isinstance(given.get("values"), Items) and not given.flag("interpolate"):
        return [value.value for value in given.listed("values")]
    return [None]
