# From Griffiths and others (2010), on a critical care unit, as recreated in llm_simpy_models.
nextevent: 1
name: critical_care
description: How many planned operations are cancelled for want of a bed?
time_unit: hours
parameters:
  beds: 24
  mean_stay: {emergency: 128.79, ward: 177.89, surgery: 140.15, transfer: 212.86, xray: 87.53}
  sd_stay: {emergency: 267.51, ward: 276.54, surgery: 218.02, transfer: 457.67, xray: 108.67}
  rate: {emergency: 1/22.72, ward: 1/26, surgery: 1/37, transfer: 1/47.2, xray: 1/575}
attributes: {origin: {one_of: [emergency, ward, surgery, transfer, xray]}}
distributions:
  mix: {discrete: {values: [emergency, ward, surgery, transfer, xray], weights: rate}}
  unplanned_stay: {lognormal: {mean: "mean_stay[origin]", sd: "sd_stay[origin]"}}
  planned_gap: {normal: {mean: 17.91, sd: 3.16, truncate: {min: 0}}}
  planned_stay: {exponential: {mean: 57.34}}
statistics: {wait: tally}
pools: {bed: beds}
sources:
  unplanned: {rate: sum(rate), attributes: {origin: mix()}, to: admission}
  planned: {every: planned_gap(), to: operation}
processes:
  admission:
    do:
      - seize: bed
      - {delay: unplanned_stay(), name: stay}
      - observe: {wait: entity.wait}  # counted at discharge
      - delay: 5  # the bed is cleaned
  operation:
    do:
      - {seize: bed, patience: 0}  # cancelled, if no bed is free
      - {delay: planned_stay(), name: recovery}
      - delay: 5
warmup: 720
stop: {at: 720 + 8640}
report:
  cancelled: operation.lost
  unplanned_wait: wait.mean
  occupied: stay.inside.mean + recovery.inside.mean
  occupied_by_discharges: (stay.time.sum + recovery.time.sum) / elapsed  # the source's estimate
