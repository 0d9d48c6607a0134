"""Writes a station, from the mechanisms that it needs."""

from nextevent_compiler.lower.blocking import write_admission
from nextevent_compiler.lower.breakdowns import write_breakdowns
from nextevent_compiler.lower.dispatching import write_dispatcher
from nextevent_compiler.lower.duty import write_duty
from nextevent_compiler.lower.interruptions import write_interruptions
from nextevent_compiler.lower.lines import write_line_choice
from nextevent_compiler.lower.places import Site
from nextevent_compiler.lower.plan import Plan
from nextevent_compiler.lower.servers import write_numbered_servers
from nextevent_compiler.lower.service import ServiceWriter
from nextevent_compiler.lower.waiting import write_waiting


def write_station(plan: Plan, site: Site) -> None:
    station = site.station
    _declare_statistics(site)
    write_waiting(plan, site)
    if site.numbered:
        write_numbered_servers(plan, site)
    if station.own_lines:
        write_line_choice(site)
    if station.breakdowns:
        write_breakdowns(plan, site, station.breakdowns)
    write_duty(plan, site)
    if not site.simple and site.dispatcher == site.n.dispatch:
        write_dispatcher(plan, site)
    ServiceWriter(plan, site).write()
    if site.requeues:
        write_interruptions(plan, site)
    if site.held_up:
        write_admission(plan, site)


def _declare_statistics(site: Site) -> None:
    draft, at, n = site.draft, site.at, site.n
    site.tallies("arrived", "rejected", "balked", "served", "waited")
    site.tallies("wait", "served_wait", "abandoned_wait", "sojourn")
    draft.tallies(at, n.services, n.interruptions, n.jockeyed)
    draft.state(at, {n.present: 0})
    draft.average(at, n.queue_length, site.waiting)
    draft.average(at, n.in_station, site.present)
    for view in site.views.values():
        draft.state(at, {view.present: 0, view.in_line: 0})
        draft.average(at, view.queue_length, view.in_line)
        draft.average(at, view.in_station, view.present)
