# From SimPy's example "Movie Renege".
nextevent: 1
name: cinema
description: When a film sells out, all who wait for it leave the line.
time_unit: minutes
distributions:
  gap: {exponential: {mean: 0.5}}
  choice: {uniform_int: {min: 0, max: 2}}
  party: {uniform_int: {min: 1, max: 6}}
state: {seats: {size: 3, initial: 50}}
functions: {sold_out: "seats[film] < 2"}
statistics: {sold_out_at: tally}
pools: {counter: 1}
sources:
  fans: {every: gap(), attributes: {film: choice(), wanted: party()}, to: buy}
processes:
  buy:
    do:
      - {if: sold_out, then: [leave: exit]}
      - race:
          - [{wait_until: sold_out}, {leave: lost}]
          - [seize: counter]
      - {if: "seats[film] < wanted", then: [delay: 0.5, leave: exit]}
      - set: {"seats[film]": "seats[film] - wanted"}
      - {if: sold_out, then: [observe: {sold_out_at: now}]}
      - delay: 1
stop: {at: 120}
report: {sold_out_at: sold_out_at.mean, left_the_line: buy.lost}
