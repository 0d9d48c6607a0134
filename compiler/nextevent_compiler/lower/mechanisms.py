"""Has each mechanism that a station needs write its routines."""

from nextevent_compiler.ir.builder import call
from nextevent_compiler.lower.blocking import write_admission
from nextevent_compiler.lower.breakdowns import write_breakdowns
from nextevent_compiler.lower.interruptions import write_interruptions
from nextevent_compiler.lower.lines import write_line_choice
from nextevent_compiler.lower.lowered_network import LoweredNetwork
from nextevent_compiler.lower.servers import write_servers
from nextevent_compiler.lower.service import Service
from nextevent_compiler.lower.sharing import SharedService
from nextevent_compiler.lower.station import LoweredStation
from nextevent_compiler.lower.waiting import write_waiting


def write_station(places: LoweredNetwork, station: LoweredStation) -> None:
    written = station.station
    if written.shares and station.has_server_ids:
        station.context.diagnostics.error(
            station.position("discipline"),
            f"the servers of '{station.name}' are shared, so they cannot be told apart",
            "remove entity.server, server_busy and 'servers: true' from what reads this station",
        )
        return
    write_waiting(places, station)
    if station.has_server_ids:
        write_servers(station)
    if written.own_lines:
        write_line_choice(station)
    if written.breakdowns:
        write_breakdowns(station, written.breakdowns)
    station.write_duty(station.limit_on_duty(), station.relief if station.relieves else None)
    if station.is_numbered and not station.shifts:
        station.context.before_start(call(station.survey))
    if station.gathering:
        reviewed = call(station.survey) if written.own_lines else None
        station.gathering.write(station.field, reviewed, station.dispatch())
    (SharedService if written.shares else Service)(places, station).write()
    if station.requeues:
        write_interruptions(station)
    if station.held_up:
        write_admission(places, station)
