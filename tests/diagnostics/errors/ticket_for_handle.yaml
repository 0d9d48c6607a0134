nextevent: 1
queues: {line: {}}
initialize:
  - {schedule: work, after: 5, as: timer}
  - {enqueue: line, as: place}
  - cancel: place
  - {remove: line, ticket: timer}
events:
  work: {do: []}
