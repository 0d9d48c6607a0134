nextevent: 1
parameters: {servers: 2}
distributions:
  service: {exponential: {mean: 2}}
state: {busy: false, served: 0}
queues: {line: {}}
records:
  visits: {fields: {time: float}}
statistics:
  delay: tally
  length: {time_average: len(line)}
initialize:
  - set: {served: served + 1}
report: {wait: delay.mean}
