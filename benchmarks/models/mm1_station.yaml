nextevent: 1
name: mm1_station
parameters: {length: 1000}
distributions:
  gap: {exponential: {mean: 1}}
  work: {exponential: {mean: 0.9}}
sources:
  customers: {every: gap(), limit: length, to: clerk}
stations:
  clerk: {service: work()}
report: {answer: clerk.Wq}
