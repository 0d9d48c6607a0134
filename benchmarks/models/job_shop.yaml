nextevent: 1
name: job_shop
description: Three kinds of job follow their routes through five groups of machines
parameters:
  length: 1000
  route: [[2, 0, 1, 4], [3, 0, 2], [1, 4, 0, 3, 2]]
  mean: [[0.5, 0.6, 0.85, 0.5], [1.1, 0.8, 0.75], [1.2, 0.25, 0.7, 0.9, 1]]
distributions:
  gap: {exponential: {mean: 0.3}}
  mix: {discrete: {values: [0, 1, 2], weights: [3, 5, 2]}}
  work: {args: {m: float}, exponential: {mean: m}}
pools: {group: [3, 2, 4, 3, 1]}
sources:
  jobs: {every: gap(), limit: length, attributes: {kind: mix()}, to: job}
processes:
  job:
    do:
      - for: i
        in: range(len(route[kind]))
        do:
          - use: group[route[kind][i]]
            time: work(mean[kind][i])
report: {answer: job.time.mean}
