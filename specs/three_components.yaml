# A static Monte Carlo model: no clock and no events, so each replication is one trial.
# The lifetime is very skewed, and an interval from few replications covers too rarely.
nextevent: 1
name: three_components
description: One component in series with two in parallel.

distributions:
  first: {weibull: {shape: 0.5, scale: 1}}
  second: {weibull: {shape: 0.5, scale: 1}}
  third: {weibull: {shape: 0.5, scale: 1}}

state:
  lifetime: 0.0

initialize:
  - set:
      lifetime: min(first(), max(second(), third()))

report:
  life: lifetime
