nextevent: 1
state: {waiting: 0}
queues: {line: {}}
report:
  a: time
  b: ln(2)
  c: math.sqrt(2)
  d: line.length
  e: random()
  f: pi
