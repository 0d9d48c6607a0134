# The classic "hold" test of an event list: its size never changes.
nextevent: 1
name: pending
parameters: {timers: 100000, length: 10}
distributions:
  gap: {exponential: {mean: 1}}
state: {rings: 0}
initialize:
  - for: timer
    in: range(timers)
    do:
      - {schedule: ring, after: gap()}
events:
  ring:
    do:
      - set: {rings: rings + 1}
      - {schedule: ring, after: gap()}
stop: {at: length}
report:
  answer: rings / timers / length
