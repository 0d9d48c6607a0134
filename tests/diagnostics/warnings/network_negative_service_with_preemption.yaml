nextevent: 1
distributions:
  gap: {exponential: {mean: 2}}
  work: {normal: {mean: 1, sd: 0.5}}
  patience: {normal: {mean: 9, sd: 3}}
sources:
  customers: {every: gap(), to: desk}
stations:
  desk: {service: work(), patience: patience(), discipline: lifo, preempt: resume, to: exit}
stop: {at: 100}
