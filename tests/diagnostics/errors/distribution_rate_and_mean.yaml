nextevent: 1
distributions:
  gap: {exponential: {mean: 2, rate: 0.5}}
