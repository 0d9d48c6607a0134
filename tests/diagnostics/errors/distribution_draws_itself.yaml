nextevent: 1
distributions:
  gap: {exponential: {mean: gap()}}
