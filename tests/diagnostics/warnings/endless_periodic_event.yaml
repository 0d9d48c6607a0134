nextevent: 1
events:
  review: {every: 1, do: []}
