nextevent: 1
distributions:
  gap: {uniform_int: {min: 1, max: 9}}
initialize:
  - {schedule: arrival, after: gap()}
  - {schedule: close, at: 480}
events:
  arrival: {do: [{schedule: arrival, after: gap()}]}
  close: {do: [{cancel: arrival}]}
