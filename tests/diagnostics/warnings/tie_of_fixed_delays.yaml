nextevent: 1
stop: {at: 100}
state: {busy: false}
initialize: [{schedule: arrival, after: 0.5}]
events:
  arrival:
    do:
      - {schedule: arrival, after: 0.5}
      - if: not busy
        then: [{set: {busy: true}}, {schedule: departure, after: 1.5}]
  departure: {do: [{set: {busy: false}}]}
