nextevent: 1
distributions:
  gap: {exponential: {lambda: 2}}
  size: {normal: {mu: 2, sigma: 1, min: 0}}
