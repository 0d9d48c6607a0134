nextevent: 1
distributions:
  gap: {uniform: {min: 1 max: 2}}
