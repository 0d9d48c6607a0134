# From SimPy's example "Gas Station Refueling".
nextevent: 1
name: fuel_station
description: Cars draw on a tank, and a truck is called when it runs low.
time_unit: seconds
distributions:
  gap: {uniform_int: {min: 30, max: 300}}
  left: {uniform_int: {min: 5, max: 25}}
pools: {pump: 2}
stocks: {tank: {initial: 200, capacity: 200}}
sources:
  cars: {every: gap(), attributes: {litres: 50 - left()}, to: refuel}
processes:
  refuel:
    do:
      - seize: pump
      - {take: tank, amount: litres}
      - delay: litres / 2
  control:
    initial: 1
    do:
      - if: tank.level < 50
        then:
          - {delay: 300, name: truck}
          - {put: tank, amount: tank.capacity - tank.level}
      - delay: 10
    to: control
stop: {at: 100000}
report:
  cars: refuel.completed
  time_in_system: refuel.time.mean
  trucks: truck.time.count + truck.inside
  mean_level: tank.level.mean
