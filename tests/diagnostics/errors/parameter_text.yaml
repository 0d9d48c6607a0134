nextevent: 1
parameters:
  policy: fifo
