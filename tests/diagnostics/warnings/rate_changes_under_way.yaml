nextevent: 1
state: {working: 5}
distributions:
  gap: {exponential: {rate: working / 100}}
  repair: {exponential: {mean: 8}}
initialize: [{schedule: failure, after: gap()}]
events:
  failure:
    do:
      - set: {working: working - 1}
      - {schedule: repaired, after: repair()}
      - {schedule: failure, after: gap()}
  repaired:
    do: [{set: {working: working + 1}}]
stop: {at: 1000}
