# Written for nextevent. The tests check it against a separate SimPy program.
nextevent: 1
name: web_service
description: Requests share a pool of connections. Do retries help, or only add to the load?
time_unit: milliseconds
parameters: {mean_gap: 14, connections: 4, timeout: 100, attempts: 3, backoff: 50}
distributions:
  gap: {exponential: {mean: mean_gap}}
  query: {lognormal: {mean: 40, sd: 40}}
  jitter: {uniform: {min: 0, max: 1}}
pools: {connection: connections}
sources:
  requests: {every: gap(), to: request}
processes:
  request:
    do:
      - for: attempt
        in: range(attempts)
        do:
          - if: attempt > 0
            then: [{delay: jitter() * backoff * 2 ** attempt, name: retry}]
          - race:  # a timeout cancels the query, and frees its connection
              - [{use: connection, time: query()}, {leave: exit}]
              - [delay: timeout]
      - leave: lost
warmup: 5000
stop: {at: 65000}
report:
  latency: request.time.mean
  latency_99: request.time.quantile(0.99)
  failed: request.lost / request.started
  retries_per_request: retry.time.count / request.started
  pool_busy: connection.utilization
