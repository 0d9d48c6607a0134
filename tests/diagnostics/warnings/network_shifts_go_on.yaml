nextevent: 1
stations: {x: {service: 1, shifts: {on_duty: [1,2], durations: 5}}}
initialize: [schedule: e]
events: {e: {do: [send: x]}}
