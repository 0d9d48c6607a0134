nextevent: 1
state:
  served: int
  server: {one_of: [idle, busy]}
