nextevent: 1
state: {busy: false}
statistics:
  delay: tally
  in_use: {time_average: busy}
initialize:
  - observe: {dealy: 0, in_use: 1, busy: 2}
