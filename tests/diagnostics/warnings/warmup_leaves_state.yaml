nextevent: 1
state: {takings: 0}
sources:
  shoppers: {every: 1, to: till}
stations:
  till: {service: 0.5, on_finish: [{set: {takings: takings + 20}}]}
warmup: 500
stop: {at: 1000}
report:
  per_minute: takings / elapsed
  throughput: till.served / now
