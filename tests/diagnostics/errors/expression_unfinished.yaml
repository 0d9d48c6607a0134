nextevent: 1
report:
  a: 1 +
  b: (1 + 2
  c: 1 + 2)
  d: 1 2
  e: 1 if true
