# A line for each teller. A customer joins the shortest, and the last of a line moves when
# another becomes two shorter. Compare bank_day, where the tellers share one line.
nextevent: 1
name: bank_jockeying
description: What do separate lines cost the customers?
time_unit: minutes
parameters: {tellers: 5, mean_service: 4, closing_time: 480}
distributions:
  interarrival: {exponential: {mean: 1}}
  service: {exponential: {mean: mean_service}}
sources:
  customers: {every: interarrival(), until: closing_time, to: teller}
stations:
  teller: {servers: tellers, service: service(), lines: per_server, jockeying: true}
report:
  average_delay: teller.wait.mean
  longest_delay: teller.wait.max
  average_queue: teller.queue_length.mean
  moves: teller.jockeyed
  end_time: now
