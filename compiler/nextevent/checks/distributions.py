"""Distributions: their forms, their arguments and their data."""

from math import inf
from typing import Any

from nextevent.checks.constants import NotConstant, evaluate
from nextevent.checks.expressions import resolve
from nextevent.checks.scope import Builder, Context, Need, Scope
from nextevent.model import (
    Distribution,
    Draw,
    Expr,
    Listed,
    Literal,
    Read,
    Role,
    Type,
    Variable,
)
from nextevent.spec.nodes import Items, Scalar, Table, to_data
from nextevent.spec.schema import FILE_OPTIONS, LIST_ARGUMENTS
from nextevent_runtime import samplers, tabulated
from nextevent_runtime.errors import Fault, NexteventError
from nextevent_runtime.families import FAMILIES, INTEGER_ARGUMENTS, Form
from nextevent_runtime.simulation import Simulation

LONG_LIST = 16  # longer lists of plain numbers are kept as data, not as code


def new_distribution(key: Scalar, builder: Builder) -> Distribution:
    distribution = Distribution(
        key.at, key.text, builder.variable(key.at, key.text, Role.DRAW)
    )
    builder.model.distributions.append(distribution)
    return distribution


def define_distribution(
    distribution: Distribution, node: Table, builder: Builder
) -> None:
    ((key, given),) = node.pairs()
    family, result = FAMILIES[key.text], distribution.result
    form = _form(key, given, builder)
    if form is None:
        return
    distribution.family, distribution.form = key.text, form
    distribution.flag = given.flag("repeat") or given.flag("interpolate")
    interpolated = given.flag("interpolate")
    if family.yields != "values" or interpolated:
        result.type, result.declared = (
            Type.FLOAT if interpolated else Type(family.yields),
            True,
        )
    scope = Scope(builder, Context(f"distribution '{distribution.name}'"))
    if key.text == "empirical":
        scope.context = Context(
            "an empirical distribution", state=False, clock=False, draws=False
        )
    for name in form.arguments:
        need = (
            Need.INTEGER if name in INTEGER_ARGUMENTS.get(key.text, ()) else Need.NUMBER
        )
        if name == "file":
            _set_data(distribution, _read_file(given, builder))
        elif name == "value":
            distribution.arguments[name] = resolve(given[name], scope)
            result.sources.append(distribution.arguments[name])
        elif name in LIST_ARGUMENTS:
            _define_list(distribution, name, given[name], scope)
        elif name in given and name != "column":
            distribution.arguments[name] = resolve(
                given[name], scope, need, f"'{name}'"
            )
        elif name in family.defaults:
            distribution.arguments[name] = builder.need(
                Literal(key.at, family.defaults[name]), need, ""
            )
    if limits := given.get("truncate"):
        low, high = (
            resolve(limits[name], scope, Need.NUMBER, f"'{name}'")
            if name in limits
            else builder.need(Literal(key.at, bound), Need.NUMBER, "")
            for name, bound in (("min", -inf), ("max", inf))
        )
        distribution.limits = low, high


def _form(key: Scalar, given: Table, builder: Builder) -> Form | None:
    family = FAMILIES[key.text]
    written = set(given.keys) - {"truncate", *family.defaults}
    written = written - set(FILE_OPTIONS) | {"column"} if "file" in written else written
    for form in family.forms:
        if set(form.arguments) - set(family.defaults) == written:
            return form
    choices = ", or ".join(
        " and ".join(
            f"'{name}'" for name in form.arguments if name not in family.defaults
        )
        for form in family.forms
    )
    mixed = not any(written <= set(form.arguments) for form in family.forms)
    problem = (
        "these arguments cannot be given together"
        if mixed
        else "an argument is missing"
    )
    builder.diagnostics.error(key.at, f"{key.text} takes {choices}: {problem}")
    return None


def _define_list(
    distribution: Distribution, name: str, node: Scalar | Items, scope: Scope
) -> None:
    builder, is_result = scope.builder, name in ("values", "components")
    if isinstance(node, Scalar):
        array = builder.symbols.get(node.text)
        if (
            isinstance(array, Variable)
            and array.is_array
            and (scope.context.state or array.role is Role.PARAMETER)
        ):
            distribution.lists[name] = array
            items: list[Expr] = [Read(node.at, array, Literal(node.at, 0))]
        elif name == "durations":
            distribution.arguments[name] = resolve(
                node, scope, Need.NUMBER, "a duration"
            )
            return
        else:
            fix = "write a list in [...], or the name of a list parameter"
            builder.diagnostics.error(
                node.at, f"'{name}' must be a list, and '{node.text}' is not one", fix
            )
            return
    elif (
        name == "values"
        and distribution.family != "discrete"
        and _is_long_and_plain(node)
    ):
        _set_data(distribution, [float(value) for value in to_data(node)])
        return
    else:
        items = [
            _item(distribution, index, item, scope, name)
            for index, item in enumerate(node.items)
        ]
        distribution.lists[name] = items
    for item in items:
        if is_result:
            distribution.result.sources.append(item)
        if not is_result or distribution.family == "empirical":
            builder.need(item, Need.NUMBER, f"an item of '{name}'")


def _is_long_and_plain(node: Items) -> bool:
    values = [item.value for item in node.items if isinstance(item, Scalar)]
    return len(values) > LONG_LIST and all(
        type(value) in (int, float) and abs(value) < 2**53 for value in values
    )


def _item(
    distribution: Distribution, index: int, node: Any, scope: Scope, name: str
) -> Expr:
    builder = scope.builder
    if isinstance(node, Table):
        inner = new_distribution(
            Scalar(node.at, f"{distribution.name}[{index}]"), builder
        )
        define_distribution(inner, node, builder)
        return Draw(node.at, inner)
    if name == "components" and isinstance(
        named := builder.symbols.get(node.text), Distribution
    ):
        return Draw(node.at, named)
    return resolve(node, scope)


def _set_data(distribution: Distribution, values: list[float]) -> None:
    distribution.data = values
    whole = all(value.is_integer() and abs(value) < 2**53 for value in values)
    if not distribution.result.declared:
        distribution.result.type, distribution.result.declared = (
            Type.INT if whole else Type.FLOAT,
            True,
        )


def _read_file(given: Table, builder: Builder) -> list[float]:
    from nextevent.tables import TableOptions, read_numbers
    from nextevent.tables.options import unit_named

    file = given["file"]
    options: dict[str, Any] = {
        key: given.text(key) for key in FILE_OPTIONS if key in given
    }
    options |= {
        key: given[key].value for key in ("header", "skip_invalid") if key in given
    }
    if unit := unit_named(builder.model.time_unit):
        options.setdefault("time_unit", unit)
    try:
        column = read_numbers(
            builder.folder / file.text,
            given.text("column") or None,
            TableOptions(**options),
        )
    except NexteventError as error:
        builder.diagnostics.error(file.at, str(error).removeprefix("error: "))
        return []
    for note in column.notes:
        builder.diagnostics.warning(file.at, note)
    return list(column.values.tolist())


def check_arguments(distribution: Distribution, builder: Builder) -> None:
    """Draw once from a distribution whose arguments are known, so its sampler can object."""
    defaults = {
        parameter.name: parameter.default
        for parameter in builder.model.parameters.values()
    }
    report = builder.diagnostics.error
    for parameters in ({}, defaults):
        try:
            _trial_draw(distribution, parameters)
            return
        except NotConstant:
            # --set may mend it, or the model may never draw from it.
            report = builder.diagnostics.warning
        except Fault as fault:
            fix = (
                "a draw from it would fail with the default parameters"
                if parameters
                else ""
            )
            report(distribution.at, str(fault), fix)
            return


def listed_values(listed: Listed, parameters: dict[str, Any]) -> list[Any]:
    if isinstance(listed, list):
        return [evaluate(item, parameters) for item in listed]
    if listed.role is Role.PARAMETER and listed.name in parameters:
        return list(parameters[listed.name])
    raise NotConstant


def _trial_draw(distribution: Distribution, parameters: dict[str, Any]) -> None:
    sim, name, lists, form = (
        Simulation(),
        distribution.name,
        distribution.lists,
        distribution.form,
    )
    sim.textbook.z = 1
    arguments = [
        evaluate(value, parameters) for value in distribution.arguments.values()
    ]
    if "weights" in lists:
        choices = lists.get("values", lists.get("components", []))
        count = len(
            choices if isinstance(choices, list) else listed_values(choices, parameters)
        )
        tabulated.Discrete(sim, name, listed_values(lists["weights"], parameters)).pick(
            count
        )
    elif "rates" in lists:
        durations = (
            arguments[0] if arguments else listed_values(lists["durations"], parameters)
        )
        tabulated.PoissonProcess(
            sim, name, listed_values(lists["rates"], parameters), durations
        )
    elif hasattr(stream := samplers.Stream(sim, name), form.sampler):
        getattr(stream, form.sampler)(*arguments)
        limits = [evaluate(limit, parameters) for limit in distribution.limits or ()]
        if limits and form.truncated_sampler:
            getattr(stream, form.truncated_sampler)(*arguments, *limits)
        elif limits:
            stream.redraw(0, *limits)
