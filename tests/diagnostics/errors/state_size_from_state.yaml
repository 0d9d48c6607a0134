nextevent: 1
state:
  tellers: 3
  busy: {size: tellers, initial: 0}
