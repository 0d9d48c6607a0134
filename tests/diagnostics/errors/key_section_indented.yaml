nextevent: 1
events:
  arrival:
    do: []
  stop:
    at: 100
