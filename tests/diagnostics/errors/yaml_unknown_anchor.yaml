nextevent: 1
distributions:
  gap: &usual {exponential: {mean: 2}}
  service: *usuall
