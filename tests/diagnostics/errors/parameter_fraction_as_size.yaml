nextevent: 1
parameters: {tellers: 2.5}
state:
  busy: {size: tellers, initial: 0}
