nextevent: 1
name: rare_event
description: A day with a small chance of a costly failure.
parameters: {p: 0.02}
distributions:
  failure: {bernoulli: {p: p}}
  damage: {exponential: {mean: 1000}}
  running: {normal: {mean: 10, sd: 1}}
state: {has_failed: failure()}
report:
  failed: has_failed
  survived: not has_failed
  loss: damage() if has_failed else 0
  cost: running() + loss
