nextevent: 1
state: {served: 0}
stop: {at: served >= 100}
