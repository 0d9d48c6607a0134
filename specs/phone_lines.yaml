# M/M/c/K. A caller who finds every line and holding place taken is lost, at a cost of 10.
nextevent: 1
name: phone_lines
description: Which telephone system costs least?
time_unit: hours
parameters:
  lines: 20
  holding_places: 5
  daily_rent: {default: 264, description: For a day of 8 hours}
distributions:
  gap: {exponential: {rate: 150}}
  talk: {exponential: {rate: 12}}
sources:
  callers: {every: gap(), to: switchboard}
stations:
  switchboard: {servers: lines, service: talk(), waiting_room: holding_places}
warmup: 5
stop: {at: 200}
report:
  p_reject: switchboard.p_reject
  L: switchboard.L
  cost: daily_rent / 8 + 10 * switchboard.rejected / elapsed
scenarios:
  15+0: {lines: 15, holding_places: 0, daily_rent: 150}
  20+0: {lines: 20, holding_places: 0, daily_rent: 220}
  15+5: {lines: 15, holding_places: 5, daily_rent: 180}
  20+5: {lines: 20, holding_places: 5, daily_rent: 264}
  15+10: {lines: 15, holding_places: 10, daily_rent: 225}
  20+10: {lines: 20, holding_places: 10, daily_rent: 330}
