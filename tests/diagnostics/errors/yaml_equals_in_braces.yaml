nextevent: 1
distributions:
  gap: {exponential: {mean = 2}}
