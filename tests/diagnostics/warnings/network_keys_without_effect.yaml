nextevent: 1
sources:
  orders: {rate: 0.1, attributes: {due: now + 30}, to: oven}
stations:
  oven: {service: 1, batch: {min: 1, max: 4, timeout: 5}, to: buffer}
  buffer: {service: 1, waiting_room: 0, when_full: displace, to: desk}
  desk: {service: 1, discipline: {order_by: due - now}}
stop: {at: 100}
