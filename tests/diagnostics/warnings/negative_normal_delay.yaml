nextevent: 1
distributions:
  service: {normal: {mean: 5, sd: 2}}
initialize:
  - {schedule: departure, after: service()}
  - {schedule: departure, at: now + 2 * service()}
events:
  departure: {do: []}
