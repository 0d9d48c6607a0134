nextevent: 1
events:
  arrival:
    do: []
    warmup: 10
