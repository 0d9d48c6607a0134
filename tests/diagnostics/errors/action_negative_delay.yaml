nextevent: 1
initialize:
  - {schedule: arrival, after: -1}
events:
  arrival: {do: []}
