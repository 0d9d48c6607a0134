nextevent: 1
stop: {at: 100}
time_resolution: 0.1
distributions:
  gap: {exponential: {mean: 2}}
queues: {line: {}}
initialize: [{schedule: arrival, after: gap()}]
events:
  arrival: {do: [{enqueue: line}, {schedule: arrival, after: gap()}, {schedule: departure, after: gap()}]}
  departure: {do: [{dequeue: line}]}
