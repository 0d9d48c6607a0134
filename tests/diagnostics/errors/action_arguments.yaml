nextevent: 1
initialize:
  - {schedule: departure, after: 1}
  - {schedule: departure, after: 1, with: {teler: 1}}
events:
  departure: {args: {teller: int}, do: []}
