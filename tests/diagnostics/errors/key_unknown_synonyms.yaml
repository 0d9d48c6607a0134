nextevent: 1
variables: {busy: false}
init: []
events:
  arrival:
    actions: []
stop: {time: 100}
