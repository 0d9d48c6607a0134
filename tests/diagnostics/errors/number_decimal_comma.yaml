nextevent: 1
parameters:
  mean_service: 0,5
