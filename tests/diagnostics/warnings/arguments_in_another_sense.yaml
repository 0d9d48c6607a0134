nextevent: 1
parameters: {arrival_rate: 4}
distributions:
  gap: {exponential: {mean: arrival_rate}}
  size: {discrete: {values: [1, 2, 3], weights: [0.2, 0.7, 1]}}
report:
  first: gap()
  small: size() == 1 or 2
