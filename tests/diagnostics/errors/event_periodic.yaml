nextevent: 1
distributions:
  gap: {exponential: {mean: 2}}
events:
  arrival: {every: gap(), do: []}
  opening: {first: 8, do: []}
