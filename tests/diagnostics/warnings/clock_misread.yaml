nextevent: 1
distributions:
  gap: {exponential: {mean: 2}}
initialize: [{schedule: arrival, after: gap()}]
events:
  arrival:
    do: [{schedule: arrival, after: now + gap()}]
  review:
    every: 7
    do: [{schedule: review, after: 7}]
stop: {when: now == 480}
