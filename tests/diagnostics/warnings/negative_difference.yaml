nextevent: 1
distributions:
  early: {uniform: {min: 0, max: 10}}
initialize:
  - {schedule: arrival, after: 5 - early()}
  - {schedule: arrival, after: 2 - 5}
events:
  arrival: {do: []}
