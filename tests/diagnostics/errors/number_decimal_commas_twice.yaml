nextevent: 1
distributions:
  service: {uniform: {min: 0,5, max: 1,5}}
