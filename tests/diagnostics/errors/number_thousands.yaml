nextevent: 1
parameters:
  customers: 10,000
  visits: 10 000
  sizes: [1,000]
