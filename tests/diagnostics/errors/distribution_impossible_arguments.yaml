nextevent: 1
distributions:
  gap: {exponential: {mean: -2}}
  size: {uniform: {min: 5, max: 1}}
  work: {triangular: {min: 1, mode: 9, max: 3}}
  pass: {bernoulli: {p: 95}}
  life: {gamma: {shape: 2, scale: 0}}
