nextevent: 1
initialize:
  - {schedule: arrival, after: 1, at: 2}
events:
  arrival: {do: []}
