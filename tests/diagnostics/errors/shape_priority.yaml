nextevent: 1
events:
  arrival: {priority: high, do: []}
  departure: {priority: 1.5, do: []}
  closing: {priority: 010, do: []}
