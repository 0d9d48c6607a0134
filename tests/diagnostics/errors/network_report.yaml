nextevent: 1
distributions:
  gap: {exponential: {mean: 2}}
  work: {exponential: {mean: 1}}
sources:
  customers: {every: gap(), to: desk}
stations:
  desk: {service: work(), to: exit}
report:
  a: desk.wait
  b: desk.utilisation
  c: dsk.wait.mean
  d: desk.wait.average
