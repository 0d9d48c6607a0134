nextevent: 1
parameters:
  tower: 9**9**9
  huge: 1e999
