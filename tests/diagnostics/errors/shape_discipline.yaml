nextevent: 1
queues:
  line: {discipline: FIFO}
  ward: {discipline: priority}
