nextevent: 1
state:
  busy​: false
