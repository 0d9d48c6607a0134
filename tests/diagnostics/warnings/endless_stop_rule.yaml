nextevent: 1
state: {served: 0}
events:
  departure: {every: 1, do: []}
stop: {when: served >= 100}
