nextevent: 1
parameters: {desk: 2}
distributions:
  gap: {exponential: {mean: 2}}
  work: {exponential: {mean: 1}}
sources:
  customers: {every: gap(), to: desk}
stations:
  desk: {service: work(), to: exit}
  customers: {service: work(), to: exit}
