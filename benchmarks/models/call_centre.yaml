nextevent: 1
name: call_centre
parameters: {length: 1000}
distributions:
  urgent_gap: {exponential: {rate: 6}}
  routine_gap: {exponential: {rate: 15}}
  talk: {exponential: {mean: 1}}
  tolerance: {exponential: {mean: 2}}
sources:
  urgent: {every: urgent_gap(), until: length, attributes: {rank: 0}, to: agents}
  routine: {every: routine_gap(), until: length, attributes: {rank: 1}, to: agents}
stations:
  agents:
    servers: 20
    service: talk()
    discipline: {order_by: rank}
    patience: tolerance()
    to: exit
report:
  answer: agents.abandoned / agents.arrived
