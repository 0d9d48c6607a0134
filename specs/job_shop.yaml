# From Law and Kelton's "Simulation Modeling and Analysis", chapter 2.
nextevent: 1
name: job_shop
description: Each kind of job has its own route. Which group of machines holds the jobs up?
time_unit: hours
parameters:
  machines: [3, 2, 4, 3, 1]
  route: [[2, 0, 1, 4], [3, 0, 2], [1, 4, 0, 3, 2]]  # for each kind; groups count from 0
  mean_time: [[0.5, 0.6, 0.85, 0.5], [1.1, 0.8, 0.75], [1.2, 0.25, 0.7, 0.9, 1]]
distributions:
  gap: {exponential: {mean: 0.25}}
  mix: {discrete: {values: [0, 1, 2], weights: [0.3, 0.5, 0.2]}}
  task: {args: {m: float}, erlang: {k: 2, mean: m}}
pools: {group: {size: machines}}
sources:
  jobs: {every: gap(), attributes: {kind: mix()}, to: job}
processes:
  job:
    do:
      - for: step
        in: range(len(route[kind]))
        do:
          - use: group[route[kind][step]]
            time: task(mean_time[kind][step])
stop: {at: 2920}
report:
  wait: group[:].Wq
  utilization: group[:].utilization
  time_in_shop: job.time.mean
