nextevent: 1
queues: {line: {}}
initialize:
  - dequeue: line
    after: 1
