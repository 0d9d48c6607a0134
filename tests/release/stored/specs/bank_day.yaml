# A terminating model: each replication is one day, which starts empty and ends empty.
nextevent: 1
name: bank_day
description: Tellers share one line. The doors close, and those inside are served.
time_unit: minutes

parameters:
  tellers: {default: 5, min: 1, type: int}
  mean_interarrival: 1.0
  mean_service: 4.0
  closing_time: 480

distributions:
  interarrival: {exponential: {mean: mean_interarrival}}
  service: {exponential: {mean: mean_service}}

state:
  busy: 0

queues:
  line: {fields: {arrived: float}}

statistics:
  delay: tally
  queue_length: {time_average: len(line)}

initialize:
  - schedule: arrival
    after: interarrival()
  - schedule: close
    at: closing_time

events:
  arrival:
    do:
      - schedule: arrival
        after: interarrival()
      - if: busy < tellers
        then:
          - set: {busy: busy + 1}
          - call: serve
            with: {arrived: now}
        else:
          - enqueue: line
            with: {arrived: now}
  departure:
    priority: -1
    do:
      - if: len(line) > 0
        then:
          - dequeue: line
            as: customer
          - call: serve
            with: customer
        else:
          - set: {busy: busy - 1}
  close:
    priority: -2
    do:
      - cancel: arrival # the run then ends with the last departure

procedures:
  serve:
    args: {arrived: float}
    do:
      - observe: {delay: now - arrived}
      - schedule: departure
        after: service()

report:
  average_delay: delay.mean
  share_under_5: delay.share_below(5)
  finish_hours: now / 60
  longest_line: queue_length.max
  line_within_15: longest_line <= 15
