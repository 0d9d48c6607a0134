# The single-server queue of Law and Kelton's first chapter.
# --generator pmmlcg reproduces their run.
nextevent: 1
name: mm1
description: One server, one FIFO line.
time_unit: minutes

parameters:
  mean_interarrival: 1.0
  mean_service: {default: 0.5, min: 0, description: Mean time at the counter}
  customers: 1000

distributions:
  interarrival: {exponential: {mean: mean_interarrival}}
  service: {exponential: {mean: mean_service}}

state:
  busy: false

queues:
  line: {fields: {arrived: float}}

statistics:
  delay: tally
  queue_length: {time_average: len(line)}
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
  when: delay.count >= customers

report:
  average_delay: delay.mean
  average_queue: queue_length.mean
  utilization: in_service.mean
  end_time: now
