nextevent: 1
state:
  busy: false
  queues:
    line: {fields: {arrived: float}}
