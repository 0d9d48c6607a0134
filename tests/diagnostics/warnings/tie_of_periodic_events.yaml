nextevent: 1
stop: {at: 100}
state: {level: 50}
events:
  delivery: {every: 7, do: [{set: {level: 50}}]}
  demand: {every: 1, first: 1, do: [{set: {level: level - 5}}]}
report: {left: level}
