nextevent: 1
events:
  arrival: {priority: 1}
