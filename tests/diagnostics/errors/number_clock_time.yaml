nextevent: 1
parameters:
  opens: 9:30
