nextevent: 1
state: {level: 0}
report:
  a: sqrt(1, 2)
  b: max(level)
  c: len(level)
  d: round(level, 0.5)
