nextevent: 1
initialize: [{schedule: ring}]
events:
  ring:
    do: [{delay: 3}]
