nextevent: 1
distributions: {size: {poisson: {mean: 4}}}
state: {count: 0}
initialize:
  - set: {count: size()}
report:
  calls: count
  of_state: {of_means: calls / count}
  of_nothing: {of_means: 2 * 3}
  staff: {of_means: ceil(calls / 3)}
  per_call: {of_means: 100 / calls}
  doubled: 2 * per_call
  early: {of_means: calls / later}
  later: count + 1
