nextevent: 1
queues:
  line: {fields: [arrived]}
