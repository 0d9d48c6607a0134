# By Erlang's loss formula, two lines with a load of 2 lose 2/5 of their calls.
nextevent: 1
name: two_lines
distributions:
  gap: {exponential: {mean: 1}}
  talk: {exponential: {mean: 2}}
sources: {callers: {every: gap(), to: desk}}
stations: {desk: {servers: 2, waiting_room: 0, service: talk()}}
stop: {at: 2000}
regeneration: desk.present == 0
report:
  lost: desk.rejected
  calls: desk.arrived
  lost_share: {of_means: lost / calls}
