nextevent: 1
distributions:
  gap: {exponential: {mean: 2}}
state: {came: 0}
statistics: {stay: tally}
sources:
  patients: {every: gap(), until: 480, to: doctor}
stations:
  doctor:
    service: 1.5
    on_arrival: [{set: {came: now}}]
    on_finish: [{observe: {stay: now - came}}]
