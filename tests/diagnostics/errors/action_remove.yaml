nextevent: 1
queues: {line: {fields: {arrived: float}}}
initialize:
  - remove: line
  - {remove: line, where: arrived > 1}
  - {remove: line, position: 0, else: [stop]}
