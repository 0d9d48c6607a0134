# One day of twelve hours. An agent whose shift ends finishes the call in hand, as overtime.
nextevent: 1
name: call_centre
description: Does the roster answer 80% of calls within 20 seconds?
time_unit: hours
parameters:
  calls: {default: [40, 90, 140, 160, 130, 110, 120, 140, 120, 90, 60, 30], description: Each hour}
  roster: {default: [7, 13, 11, 12, 10, 6], description: Agents in each two hours}
distributions:
  gap: {poisson_process: {rates: calls, durations: 1}}
  talk: {lognormal: {mean: 4 / 60, sd: 3 / 60}}
  patience: {exponential: {mean: 3 / 60}}
sources:
  callers: {every: gap(), until: 12, to: agents}
stations:
  agents:
    shifts: {on_duty: roster, durations: 2, repeat: false}
    service: talk()
    patience: patience()
report:
  offered: agents.arrived
  answered_in_20_seconds: agents.service_level(20 / 3600)
  abandoned: agents.p_abandon
  seconds_to_answer: 3600 * agents.served_wait.mean
  occupancy: agents.utilization
  overtime: agents.overtime
