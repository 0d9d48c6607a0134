nextevent: 1
state:
  cells: {size: 1e12, initial: 0}
  more: {size: 10**12, initial: 0}
