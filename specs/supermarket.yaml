# One till under a demand that changes through the day. Steady-state formulas, applied block
# by block, would put the last block's wait at twice its true value.
nextevent: 1
name: supermarket
description: How long do shoppers wait, by the block of the day in which they arrive?
time_unit: seconds

parameters:
  mean_gaps: {default: [100, 50, 75, 42], description: Between arrivals in each of four blocks}
  block_length: 14400
  mean_service: 40

distributions:
  gap:
    poisson_process:
      rates:
        - 1 / mean_gaps[0]
        - 1 / mean_gaps[1]
        - 1 / mean_gaps[2]
        - 1 / mean_gaps[3]
      durations: block_length # after the last block no one comes, and the line drains
  service: {exponential: {mean: mean_service}}

state:
  busy: false

queues:
  line: {fields: {arrived: float}}

statistics:
  wait: {tally: {split: {size: 4}}}

initialize:
  - schedule: arrival
    after: gap()

events:
  arrival:
    priority: 1
    do:
      - schedule: arrival
        after: gap()
      - enqueue: line
        with: {arrived: now}
      - call: serve_next
  departure:
    do:
      - set: {busy: false}
      - call: serve_next

procedures:
  serve_next:
    do:
      - if: not busy and len(line) > 0
        then:
          - dequeue: line
            as: shopper
          - let: {block: floor(shopper.arrived / block_length)}
          - observe:
              wait[block]: now - shopper.arrived
          - set: {busy: true}
          - schedule: departure
            after: service()

report:
  wait_in_block: wait[:].mean
  average_wait: wait.mean
