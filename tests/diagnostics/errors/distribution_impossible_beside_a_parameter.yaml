nextevent: 1
parameters: {typical: 3}
distributions:
  size: {normal: {mean: typical, sd: -1}}
