nextevent: 1
distributions:
  gap: {exponential: 2}
  service: exponential(2)
