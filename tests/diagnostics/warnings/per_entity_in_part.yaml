nextevent: 1
distributions:
  gap: {exponential: {mean: 5}}
  pace: {uniform: {min: 1, max: 2}}
  work: {exponential: {mean: pace()}, per_entity: true}
sources: {callers: {every: gap(), limit: 10, to: desk}}
stations: {desk: {service: work()}}
