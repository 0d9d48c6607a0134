# The run that the textbook works through by hand: recorded times, so nothing is random.
# --trace shows every step.
nextevent: 1
name: hand_simulation
description: One server, until the sixth customer enters service.
time_unit: minutes

distributions:
  interarrival: {sequence: {values: [0.4, 1.2, 0.5, 1.7, 0.2, 1.6, 0.2, 1.4, 1.9]}}
  service: {sequence: {values: [2.0, 0.7, 0.2, 1.1, 3.7, 0.6]}}

state:
  busy: false

queues:
  line: {fields: {arrived: float}}

statistics:
  delay: tally
  queue_length: {time_average: {of: len(line), levels: 3}}
  in_service: {time_average: busy}

initialize:
  - schedule: arrival
    after: interarrival()

events:
  arrival:
    priority: 1 # the lower number wins a time tie
    do:
      - schedule: arrival
        after: interarrival()
      - if: busy
        then:
          - enqueue: line
            with: {arrived: now}
        else:
          - set: {busy: true}
          - observe: {delay: 0}
          - schedule: departure
            after: service()
  departure:
    priority: 2
    do:
      - if: len(line) > 0
        then:
          - dequeue: line
            as: customer
          - observe: {delay: now - customer.arrived}
          - schedule: departure
            after: service()
        else:
          - set: {busy: false}

stop:
  when: delay.count >= 6

report:
  average_delay: delay.mean
  average_queue: queue_length.mean
  utilization: in_service.mean
  end_time: now
