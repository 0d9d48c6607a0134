# A day is busy with chance 0.3. It then has 101 calls on average, and a quiet one has 11.
nextevent: 1
name: days
parameters: {busy_loss: 0.5}
distributions:
  kind: {uniform: {min: 0, max: 1}}
  offered: {poisson: {mean: 100 if is_busy else 10}}
  missed: {binomial: {n: count, p: busy_loss if is_busy else 0.1}}
state: {is_busy: false, count: 0, dropped: 0}
initialize:
  - set: {is_busy: kind() < 0.3}
  - set: {count: 1 + offered()}
  - set: {dropped: missed()}
report:
  lost: dropped
  calls: count
  lost_share: {of_means: lost / calls}
