nextevent: 1
warmup: 500
stop: {at: 100}
