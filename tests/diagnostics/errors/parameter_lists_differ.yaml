nextevent: 1
parameters:
  price: [1, 2, 3]
  sold: [4, 5]
  takings: price * sold
report: {total: sum(takings)}
