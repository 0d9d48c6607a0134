nextevent: 1
stop: {at: 100}
events:
  arrival: {do: [{schedule: arrival, after: 1}]}
