# Law and Kelton's (s, S) inventory: when a monthly review finds fewer than s items, order up to S.
# For their published table, run it with
#   --generator pmmlcg --one-stream --set size_weights=0.167,0.333,0.333,0.167
nextevent: 1
name: inventory
description: Which reorder policy costs the least a month?
time_unit: months

parameters:
  reorder_point: {default: 20, description: "s: order when the level is below this"}
  order_up_to: {default: 40, description: "S: the level that an order restores"}
  initial_level: 60
  months: {default: 120, min: 0}
  mean_demand_gap: {default: 0.1, min: 0}
  size_weights: {default: [1, 2, 2, 1], description: How often a demand is for 1 to 4 items}
  setup_cost: 32
  item_cost: 3
  holding_cost: {default: 1, description: For an item in stock for a month}
  backlog_cost: {default: 5, description: For an item owed for a month}

distributions:
  demand_gap: {exponential: {mean: mean_demand_gap}}
  demand_size: {discrete: {values: [1, 2, 3, 4], weights: size_weights}}
  delivery_lag: {uniform: {min: 0.5, max: 1}}

state:
  level: initial_level # below 0, it is the backlog

statistics:
  order_cost: tally
  stock: {time_average: "max(level, 0)"}
  backlog: {time_average: "max(-level, 0)"}

initialize:
  - schedule: demand
    after: demand_gap()

events:
  delivery:
    priority: 1
    args: {amount: float}
    do:
      - set: {level: level + amount}
  demand:
    priority: 2
    do:
      - set: {level: level - demand_size()}
      - schedule: demand
        after: demand_gap()
  review:
    priority: 3
    every: 1
    first: 0
    do:
      - if: level < reorder_point
        then:
          - let: {amount: order_up_to - level}
          - observe: {order_cost: setup_cost + item_cost * amount}
          - schedule: delivery
            after: delivery_lag()
            with: {amount: amount}

stop: {at: months} # so there is no review at the very end

report:
  ordering: order_cost.sum / elapsed
  holding: holding_cost * stock.mean
  shortage: backlog_cost * backlog.mean
  total: ordering + holding + shortage

scenarios:
  s20_S40: {reorder_point: 20, order_up_to: 40}
  s20_S60: {reorder_point: 20, order_up_to: 60}
  s20_S80: {reorder_point: 20, order_up_to: 80}
  s20_S100: {reorder_point: 20, order_up_to: 100}
  s40_S60: {reorder_point: 40, order_up_to: 60}
  s40_S80: {reorder_point: 40, order_up_to: 80}
  s40_S100: {reorder_point: 40, order_up_to: 100}
  s60_S80: {reorder_point: 60, order_up_to: 80}
  s60_S100: {reorder_point: 60, order_up_to: 100}
