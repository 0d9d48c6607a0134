nextevent: 1
state: {a: 0, b: 0}
initialize:
  - set: {a: max(a, 0), b: min(b, 0)}
