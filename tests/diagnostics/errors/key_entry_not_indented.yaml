nextevent: 1
events:
arrival:
  do: []
