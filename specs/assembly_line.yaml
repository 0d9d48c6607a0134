# Written for nextevent. The tests check it against a separate SimPy program.
nextevent: 1
name: assembly_line
description: One press makes frames and covers, pulled by kanban cards. How many cards does it take?
time_unit: minutes
parameters: {cards: 12, lot: 5, setup: 6}  # each frame and each cover in stock carries a card
distributions:
  gap: {exponential: {mean: 6}}
  pressing: {erlang: {k: 4, mean: 1.5 * lot}}
  fitting: {triangular: {min: 2, mode: 3, max: 7}}
state: {die: {one_of: [frame, cover], initial: frame}}
statistics: {setups: tally}
pools: {press: 1, fitter: 1}
stocks:
  frames: {initial: cards}
  covers: {initial: cards}
  frame_cards: {initial: 0}
  cover_cards: {initial: 0}
sources:
  orders: {every: gap(), to: assemble}
processes:
  assemble:
    do:
      - seize: fitter
      - parallel:  # the card of a part that is used goes back to the press
          - [take: frames, put: frame_cards]
          - [take: covers, put: cover_cards]
      - delay: fitting()
  make_frames:
    initial: 1
    do:
      - {take: frame_cards, amount: lot}
      - {call: press_a_lot, with: {part: frame}}
      - {put: frames, amount: lot}
    to: make_frames
  make_covers:
    initial: 1
    do:
      - {take: cover_cards, amount: lot}
      - {call: press_a_lot, with: {part: cover}}
      - {put: covers, amount: lot}
    to: make_covers
procedures:
  press_a_lot:
    args: {part: die}
    do:
      - seize: press
      - if: die != part
        then: [{delay: setup}, {set: {die: part}}, {observe: {setups: 1}}]
      - delay: pressing()
      - release: press
warmup: 1000
stop: {at: 21000}
report:
  lead_time: assemble.time.mean
  parts_in_stock: frames.level.mean + covers.level.mean
  press_busy: press.utilization
  setups_per_hour: 60 * setups.count / elapsed
