nextevent: 1
distributions:
  gap: {exponential: {mean: 1}, per_entity: true}
sources: {callers: {every: gap(), limit: 10, to: desk}}
stations: {desk: {service: 0.5}}
