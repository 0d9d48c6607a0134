nextevent: 1
queues: {line: {fields: {arrived: float}}}
initialize:
  - {enqueue: line, with: {arrival: now}}
  - {dequeue: line, as: customer}
  - let: {a: customer.arived, b: customer, c: arrived}
