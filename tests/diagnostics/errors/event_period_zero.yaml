nextevent: 1
events:
  review: {every: 0, do: []}
