nextevent: 1
state:
  busy: {size: 3, initial: 0}
  next: 0
initialize:
  - set: {next: now}
  - set: {"busy[next]": 1}
