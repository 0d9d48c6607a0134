# Walk-ins check in at a desk. Ambulances go straight to a doctor, and push a walk-in aside.
nextevent: 1
name: clinic
description: How many doctors does a walk-in clinic need?
time_unit: minutes

parameters: {doctors: 3}

distributions:
  walk_in_gap: {exponential: {mean: 6}}
  ambulance_gap: {exponential: {mean: 45}}
  check_in: {triangular: {min: 1, mode: 2, max: 5}}
  consult: {lognormal: {mean: 14, sd: 6}}
  tolerance: {exponential: {mean: 90}}

sources:
  walk_ins: {every: walk_in_gap(), attributes: {urgency: 2}, to: desk}
  ambulances: {every: ambulance_gap(), attributes: {urgency: 1}, to: doctor}

stations:
  desk: {servers: 1, service: check_in(), waiting_room: 10, to: {doctor: 0.9, exit: 0.1}}
  doctor:
    servers: doctors
    service: consult()
    discipline: {order_by: urgency}
    preempt: resume
    patience: tolerance()
    to: exit

warmup: 500
stop: {at: 10000}

report:
  wait: doctor.wait.mean
  lost_share: doctor.abandoned / doctor.arrived
  cost: 50 * doctors + 100 * doctor.queue_length.mean
