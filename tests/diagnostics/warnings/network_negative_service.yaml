nextevent: 1
distributions:
  gap: {exponential: {mean: 2}}
  work: {normal: {mean: 1, sd: 0.5}}
sources:
  customers: {every: gap(), to: desk}
stations:
  desk: {service: work(), to: exit}
stop: {at: 100}
