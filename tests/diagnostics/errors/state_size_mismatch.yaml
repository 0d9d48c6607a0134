nextevent: 1
state:
  stock: {size: 3, initial: [1, 2]}
