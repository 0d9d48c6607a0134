# From SimPy's example "Machine Shop".
nextevent: 1
name: machine_shop
description: A repair takes the repairman away from his other jobs.
time_unit: minutes
distributions:
  machining: {normal: {mean: 10, sd: 2, truncate: {min: 0}}}
  life: {exponential: {mean: 300}}
pools:
  repairman: {size: 1, preempt: resume}  # with no preempt, a repair waits for the job in hand
  machine:
    size: 10
    breakdowns: {uptime: life(), clock: busy, repair: 30, needs: repairman, priority: 1}
processes:
  part: {initial: 10, do: [{use: machine, time: machining()}], to: part}
  other_job: {initial: 1, do: [{use: repairman, time: 30, priority: 2}], to: other_job}
stop: {at: 40320}
report: {parts_per_machine: part.completed / 10, other_jobs: other_job.completed}
