nextevent: 1
stop: {at: 10}
initialize: [{schedule: arrival, after: 1}]
events:
  arrival: {do: [{schedule: arrival}]}
