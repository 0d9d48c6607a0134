nextevent: 1
stop: 1000
