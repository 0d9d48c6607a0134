"""The number on duty at a station or in a pool: fixed, by shifts, or as events set it."""

from nextevent_compiler.lower.parts import Shifts
from nextevent_compiler.lower.places import Reserve, Site, length
from nextevent_compiler.lower.plan import Plan
from nextevent_compiler.lower.trees import (
    Actions,
    add,
    all_of,
    assign,
    call,
    loop,
    node,
    require,
    schedule,
    term,
    when,
)
from nextevent_compiler.lower.whole_numbers import require_whole


def write_duty(plan: Plan, place: Site | Reserve) -> None:
    capacity, n, draft, at = place.capacity, place.n, plan.draft, place.at
    site = place if isinstance(place, Site) else None
    draft.state(at, {n.busy: 0})
    draft.average(at, n.in_service, n.busy)
    draft.average(at, n.on_duty, capacity.now)
    late = n.late if site and site.numbered else f"max({n.busy} - {capacity.now}, 0)"
    draft.average(at, n.after_hours, late)

    size, subject = capacity.size, f"the number on duty at {place.name}"
    if capacity.in_state:
        kind = "float" if capacity.may_be_unlimited else "int"
        draft.state(
            size.at if size else at,
            {capacity.now: {"type": kind, "initial": capacity.most if size else 0}},
        )
    if capacity.may_be_unlimited or capacity.is_formula:
        require_whole(plan, size, subject)
    checks: Actions = []
    if capacity.in_state:
        whole = f"{capacity.now} == inf or {capacity.now} == floor({capacity.now})"
        holds = all_of(f"{capacity.now} >= 0", capacity.may_be_unlimited and whole)
        checks.append(require(size.at if size else at, holds, f"{subject} is whole, and 0 or more"))
    if site and site.numbered and site.server_count != capacity.now:
        limit = (
            "its speeds" if site.station.speeds else "'max_servers', by default its first number"
        )
        if capacity.resized or site.station.speeds or site.station.max_servers:
            holds = f"{capacity.now} <= {site.server_count}"
            checks.append(require(at, holds, f"{subject} is no more than {limit}"))
    elif site and capacity.resized and (most := site.station.max_servers):
        claim = f"{subject} is no more than 'max_servers'"
        checks.append(require(most.at, f"{capacity.now} <= {term(most)}", claim))
    if not capacity.shifts:
        draft.setup += [checks, site and site.numbered and node(call(n.survey), at)]

    body = [checks, site and site.relieves and schedule(n.relief), place.dispatch()]
    draft.procedure(n.adjust, at, f"The number on duty at {place.name} has changed.", body)
    if capacity.resized:
        about = f"A hook has changed the number on duty at {place.name}."
        plan.event(n.adjustment, at, about, plan.staffing_priority, [call(n.adjust)])
    if capacity.shifts:
        _write_shifts(plan, place, capacity.shifts)


def _write_shifts(plan: Plan, place: Site | Reserve, shifts: Shifts) -> None:
    n, v, draft, at = place.n, place.v, plan.draft, place.place("shifts")
    count = length(shifts.on_duty)
    ends = {"size": count, "type": "float", "initial": shifts.durations}
    roster = {"type": "int", "initial": shifts.on_duty}
    draft.state(at, {n.roster: roster, n.shift_ends: ends, n.last_shift: "false"})
    draft.timers.append(n.shift_change)

    def change(shift: object, cycle: object, time: str) -> Actions:
        values = {v.shift: shift, v.cycle: cycle}
        return [{"schedule": n.shift_change, "at": time, "with": values}]

    # Each time comes from the count of cycles, so that rounding errors do not pile up.
    last, end = f"{count} - 1", f"{n.shift_ends}[{v.shift}]"
    if shifts.repeat:
        start = f"({v.cycle} * {n.shift_ends}[{last}] if {v.cycle} > 0 else 0)"
        wraps = f"{v.shift} == {last}"
        following = change(
            f"({v.shift} + 1) % {count}", f"{v.cycle} + ({wraps})", f"{start} + {end}"
        )
    else:
        following = when(
            f"{v.shift} < {last}", change(f"{v.shift} + 1", 0, end), [assign(n.last_shift, "true")]
        )
    args, passed = ({v.shift: "int", v.cycle: "int"}, {v.shift: v.shift, v.cycle: v.cycle})
    body = [assign(place.capacity.now, f"{n.roster}[{v.shift}]"), following, call(n.adjust)]
    draft.procedure(n.start_shift, at, f"A shift starts at {place.name}.", body, args)
    about = f"The shift changes at {place.name}."
    plan.event(
        n.shift_change, at, about, plan.staffing_priority, [call(n.start_shift, passed)], args
    )
    claim = f"each shift of {place.name} lasts longer than 0"
    summing = [add(f"{n.shift_ends}[{v.each} + 1]", f"{n.shift_ends}[{v.each}]")]
    setup = [
        require(shifts.durations.at, f"min({n.shift_ends}) > 0", claim),
        loop(v.each, last, summing),
        call(n.start_shift, {v.shift: 0, v.cycle: 0}),
    ]
    draft.setup += node(setup, at).items
