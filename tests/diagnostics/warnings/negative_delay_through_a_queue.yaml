nextevent: 1
distributions:
  work: {mixture: {components: [3, {normal: {mean: 5, sd: 2}}], weights: [1, 1]}}
queues:
  line: {fields: {work: float}}
initialize:
  - {enqueue: line, with: {work: work()}}
  - {dequeue: line, as: job}
  - {schedule: departure, after: job.work}
events:
  departure: {do: []}
