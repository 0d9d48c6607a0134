# From Rossetti's book on the Kotlin Simulation Library, chapter 6.
nextevent: 1
name: tie_dye
description: An order's shirts and paperwork are made at the same time, and packed together.
time_unit: minutes
distributions:
  gap: {exponential: {mean: 60}}
  order_size: {discrete: {values: [3, 5], weights: [3, 1]}}
  dyeing: {uniform: {min: 15, max: 25}}
  paperwork: {uniform: {min: 8, max: 10}}
  packing: {triangular: {min: 5, mode: 10, max: 15}}
pools: {maker: 2, packer: 1}
sources:
  orders: {every: gap(), attributes: {shirts: order_size()}, to: make}
processes:
  make:
    do:
      - parallel:
          - [{parallel: {count: shirts, do: [{use: maker, time: dyeing()}]}}]
          - [{use: packer, time: paperwork()}]
      - {use: packer, time: packing()}
stop: {at: 480}
report: {time_in_system: make.time.mean, shirt_wait: maker.Wq}
