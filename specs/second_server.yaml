# At a load of 0.4, a second server cuts the wait sixteenfold: from 40 seconds to 2.5.
nextevent: 1
name: second_server
time_unit: seconds
parameters: {servers: 1}
distributions:
  gap: {exponential: {mean: 150}}
  work: {exponential: {mean: 60}}
sources:
  customers: {every: gap(), to: counter}
stations:
  counter: {servers: servers, service: work()}
warmup: 20000
stop: {at: 2000000}
scenarios:
  one: {servers: 1}
  two: {servers: 2}
