nextevent: 1
distributions:
  gap: {exponential: {mean: 2}}
initialize:
  - let: {a: gap(3), b: exponential(3)}
  - let: {c: exponential(mean=3)}
