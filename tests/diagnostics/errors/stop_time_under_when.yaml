nextevent: 1
stop: {when: 100}
