nextevent: 1
queues: {line: {fields: {arrived: float}}}
initialize:
  - {dequeue: lien, as: customer}
  - {schedule: departur, after: customer.arrived}
events:
  departure: {do: []}
