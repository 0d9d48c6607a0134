nextevent: 1
distributions:
  gap: {exponential: {mean: 2}}
  work: {exponential: {mean: 1}}
state: {between: gap()}
sources:
  jobs: {every: between, to: lathe}
stations:
  lathe:
    discipline: {order_by: work()}
    service: work()
stop: {at: 1000}
