nextevent: 1
distributions:
  service: {exponential: {mean: 0,5}}
