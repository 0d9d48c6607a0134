nextevent: 1
distributions:
  gap: {exponential: {mean: 2}}
  work: {exponential: {mean: 1}}
sources:
  customers: {every: gap(), to: desk}
stations:
  desk: {capacity: 2, servise: work(), to: exit}
