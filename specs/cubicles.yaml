# From the HSMA programme's book on discrete-event simulation, "Requesting multiple resources".
nextevent: 1
name: cubicles
description: A patient keeps a cubicle while waiting for a nurse, and then for a doctor.
time_unit: minutes
parameters: {nurses: 2, rooms: 5, doctors: 2}
distributions:
  gap: {exponential: {mean: 5}}
  task: {args: {m: float}, exponential: {mean: m}}
  needs_doctor: {bernoulli: {p: 0.6}}
pools: {receptionist: 1, nurse: nurses, cubicle: rooms, doctor: doctors}
sources:
  patients: {first: 0, every: gap(), until: 600, to: care}
processes:
  care:
    do:
      - {use: receptionist, time: task(2)}
      - {parallel: [[seize: nurse], [seize: cubicle]], name: both}
      - delay: task(6)
      - release: nurse
      - if: needs_doctor()
        then: [{use: doctor, time: task(20)}]
stop: {at: 600}
report:
  reception_wait: receptionist.Wq
  nurse_wait: nurse.Wq
  cubicle_wait: cubicle.Wq
  wait_for_both: both.time.mean
  doctor_wait: doctor.Wq
