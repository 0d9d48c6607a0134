nextevent: 1
distributions:
  size: {discrete: {values: [1, 2, 3], weights: [1, 2]}}
  kind: {discrete: {values: [1, 2], weights: [1, -1]}}
