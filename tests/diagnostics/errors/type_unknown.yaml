nextevent: 1
queues:
  line: {fields: {arrived: double, name: string}}
