nextevent: 1
events:
  arrival: {priority: 1e30, do: []}
