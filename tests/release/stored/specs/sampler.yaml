# Calls as much of the runtime's interface as one small spec can.
nextevent: 1
name: sampler
parameters: {scale: 1.5, weights: [3, 2, 1], lanes: 2}
distributions:
  gap: {poisson_process: {rates: [2, 0, 1], durations: [5, 1, 4], repeat: true}}
  kind: {discrete: {values: [0, 1, 2], weights: weights}}
  lane: {discrete: {values: [0, 1], weights: [1 + len(stack), 2]}}
  seen: {empirical: {values: [0.5, 1, 4], interpolate: true}}
  script: {sequence: {file: times.csv, column: minutes, repeat: true}}
  blend: {mixture: {components: [seen, {erlang: {k: 3, mean: scale}}], weights: [1, 2]}}
  wear: {weibull: {shape: 1.7, scale: scale, truncate: {max: 3}}}
  skewed: {gamma: {mean: 2, sd: 3, truncate: {max: 9}}}
  walk: {normal: {mean: 1, sd: 1, truncate: {min: 0}}}
  repair: {lognormal: {mean: 2, sd: 1}}
  guess: {triangular: {min: 0, mode: 1, max: 4}}
  share: {beta: {alpha: 2, beta: 0.5}}
  crowd: {poisson: {mean: 300}}
  hits: {binomial: {n: 20, p: 0.3}}
  tries: {geometric: {p: 0.4}}
  die: {uniform_int: {min: 1, max: 6}}
  coin: {bernoulli: {p: 0.3}}
state:
  mode: {one_of: [calm, busy], initial: calm}
  load: {size: 3, initial: 0}
  alarm: handle
  product: 1
queues:
  stack: {fields: {at: float}, discipline: lifo}
  ranked: {fields: {rank: int, at: float}, discipline: {order_by: rank}}
  lottery: {fields: {at: float}, discipline: random}
  lines: {fields: {at: float}, count: lanes}
  calls: {fields: {at: float}}
  pile: {fields: {at: float}, discipline: lifo}
records:
  log: {fields: {at: float, rank: int}}
statistics:
  draws: {tally: {quantiles: [0.5, 0.9], histogram: [0, 2, 8]}}
  wait: {tally: {split: {size: 3}}}
  by_time: {tally: {split: {every: 5, size: 2, repeat: true}}}
  maths: tally
  loads: {time_average: {of: "load[i]", split: {index: i, size: 3}}}
  depth: {time_average: {of: len(stack), split: {every: 20, size: 3}}}
  modes: {time_average: mode}
initialize:
  - {schedule: arrival, after: gap()}
events:
  arrival:
    priority: 1
    do:
      - {schedule: arrival, after: gap()}
      - let: {k: kind()}
      - set: {"load[k]": "load[k] + 1", product: product * die() % 1009}
      - {enqueue: ranked, with: {rank: k, at: now}}
      - {enqueue: stack, with: {at: now}}
      - {enqueue: lottery, with: {at: now}}
      - {enqueue: "lines[argmin(lines)]", with: {at: now}}
      - {enqueue: calls, with: {at: now}, as: ticket}
      - {enqueue: pile, with: {at: now}, as: slip}
      - {schedule: service, after: blend() + wear(), with: {ticket: ticket, slip: slip}}
      - observe: {draws: skewed() + walk() + repair() + guess() + share() + script()}
      - observe: {by_time: crowd() + hits() + tries() + coin() + lane()}
      - cancel: alarm
      - {schedule: quiet, after: 1.25, as: alarm}
      - set: {mode: busy}
  service:
    args: {ticket: handle, slip: handle}
    do:
      - {dequeue: ranked, as: job}
      - set: {"load[job.rank]": "load[job.rank] - 1"}
      - observe: {"wait[job.rank]": now - job.at}
      - {record: log, with: {at: now, rank: job.rank}}
      - {dequeue: stack, as: top}
      - {dequeue: lottery, as: drawn}
      - {dequeue: "lines[argmax(lines)]"}
      - {remove: calls, ticket: ticket}
      - {remove: pile, ticket: slip}
      - observe:
          maths: sqrt(now - top.at) + log(1 + drawn.at) + sin(now) * cos(now) + exp(-now) + now ** 1.3
      - observe:
          maths: floor(now) // 3 + ceil(now) % 4 + round(now) + round(now, 1) + job.rank ** 2
      - observe:
          maths: min(now, 7) + max(load) + argmin(now, 30, top.at) + argmax(now, 30) + abs(3 - now)
  quiet:
    priority: 2
    do: [{set: {mode: calm}}]
  audit:
    priority: 3
    every: 7.5
    do: [{assert: sum(load) == len(ranked)}]
invariants: [len(stack) == sum(lines)]
warmup: 10
stop: {at: 60}
report:
  waits: wait[:].mean
  spread: wait.sd
  blocks: by_time[:].mean
  maths_sum: maths.sum
  mean_loads: loads[:].mean
  depths: depth[:].max
  calm_share: modes.share_at(calm)
  per_time: wait.count / elapsed
  last_product: product
