nextevent: 1
stop: {at: 10}
initialize: [{schedule: ping}]
events:
  ping: {do: [{schedule: pong, after: 0}]}
  pong: {do: [{schedule: ping, at: now}]}
