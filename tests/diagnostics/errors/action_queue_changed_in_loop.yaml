nextevent: 1
queues: {line: {fields: {arrived: float}}}
initialize:
  - for: customer
    in: line
    do: [{dequeue: line}]
