nextevent: 1
initialize:
  - call: arrival
  - schedule: serve
events:
  arrival: {do: []}
procedures:
  serve: {do: []}
