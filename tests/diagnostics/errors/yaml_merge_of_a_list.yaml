nextevent: 1
x-numbers: &numbers [1]
parameters:
  <<: *numbers
