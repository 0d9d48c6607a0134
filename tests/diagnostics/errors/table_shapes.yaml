nextevent: 1
parameters:
  mixed: [[1, 2], 3]
  entries: {a: 1, b: [2]}
  inner: {a: {a: 0, b: 1}, b: {a: 1}}
  empty: [[], []]
  limits: {min: 0, max: 5}
  misspelt: {defualt: 5}
  list: [1, 2]
  table: {a: 1, b: 2}
  sum: list + table
  limited: {default: 2 * list, min: 0}
  changing: 2 * level
state:
  level: 0
  grid: {size: [2, 2], initial: [1, 2]}
  ragged: [[1], 2]
scenarios:
  whole: {table: 3}
  stranger: {table: {c: 3}}
