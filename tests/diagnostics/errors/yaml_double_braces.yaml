nextevent: 1
parameters: {gap: 2}
distributions:
  arrival: {exponential: {mean: {{ gap }}}}
