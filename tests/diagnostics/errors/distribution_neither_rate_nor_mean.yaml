nextevent: 1
distributions:
  gap: {exponential: {}}
  service: {triangular: {min: 1, max: 3}}
