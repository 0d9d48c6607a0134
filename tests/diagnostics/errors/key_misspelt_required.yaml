nextevent: 1
events:
  arrival:
    doo: []
