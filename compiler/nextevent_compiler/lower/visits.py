"""The rows that `record_visits` asks for."""

from typing import Any

from nextevent_compiler.lower.places import Site
from nextevent_compiler.lower.plan import Plan
from nextevent_compiler.lower.trees import Actions

OUTCOMES = "served", "rejected", "balked", "abandoned"
TIMES = "arrived", "wait", "service", "blocked", "left"
COLUMNS = "entity", "source", "station", "server", "outcome", *TIMES


def _attribute_columns(plan: Plan) -> dict[str, str]:
    return {f"entity_{name}" if name in COLUMNS else name: name for name in plan.network.attributes}


def _outcome(plan: Plan, word: str) -> str:
    """No local may share its name with a named state."""
    return plan.v[word]


def declare_visits(plan: Plan) -> None:
    tree, entities = plan.network.tree, plan.entities
    if not tree.flag("record_visits") or not plan.sites:
        return
    fields: dict[str, Any] = {
        "entity": "int",
        "source": entities.fields[entities.source],
        "station": {"one_of": [entities.label(name) for name in plan.sites]},
        "server": "int" if any(site.numbered for site in plan.sites.values()) else None,
        "outcome": {"one_of": [_outcome(plan, word) for word in OUTCOMES]},
        **dict.fromkeys(TIMES, "float"),
        **{column: entities.fields[name] for column, name in _attribute_columns(plan).items()},
    }
    plan.draft.declare("records", _table(plan), tree.keys["record_visits"].at, {"fields": fields})


def _table(plan: Plan) -> str:
    own = plan.network.tree.get("records") or ()
    return plan.n.visits if "visits" in own else "visits"


def record_visit(plan: Plan, site: Site, outcome: str) -> Actions:
    if not plan.network.tree.flag("record_visits"):
        return []
    v, served = plan.v, outcome == "served"
    service = f"{v.finished} - {v.started}" + (f" - {v.paused}" if site.requeues else "")
    numbered = any(other.numbered for other in plan.sites.values())
    row = {
        "entity": v.id,
        "source": v.source,
        "station": plan.entities.label(site.name),
        "server": (v.server if served and site.numbered else -1) if numbered else None,
        "outcome": _outcome(plan, outcome),
        "arrived": v.arrived,
        "wait": v.wait if served or outcome == "abandoned" else 0,
        "service": service if served else 0,
        "blocked": f"now - {v.finished}" if served else 0,
        "left": "now",
        **_attribute_columns(plan),
    }
    return [{"record": _table(plan), "with": row}]
