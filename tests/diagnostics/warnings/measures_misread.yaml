nextevent: 1
state: {inside: 0, lost: 0}
statistics: {crowd: tally, served: tally}
events:
  enter:
    every: 2
    do:
      - set: {inside: inside + 1}
      - observe: {crowd: inside}
      - {schedule: leave, after: 0.5}
  leave:
    do:
      - set: {inside: inside - 1}
      - observe: {crowd: inside, served: 1}
stop: {at: 100}
report:
  mean_inside: inside
  usual_crowd: crowd.mean
  served_share: served.mean
  turned_away: lost
