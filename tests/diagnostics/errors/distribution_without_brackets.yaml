nextevent: 1
distributions:
  gap: {exponential: {mean: 2}}
initialize:
  - {schedule: arrival, after: gap}
events:
  arrival: {do: []}
