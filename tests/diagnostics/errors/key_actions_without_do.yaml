nextevent: 1
events:
  arrival:
    - schedule: arrival
