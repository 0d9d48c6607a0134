nextevent: 1
state: {served: 0}
events:
  arrival: {do: [{schedule: departure, after: 1}]}
  departure: {do: [{set: {served: served + 1}}]}
report: {total: served}
