nextevent: 1
parameters: {wage: 2, rent: 3}
report:
  cost: >
    wage * 8
    + rnt
  quoted: "wage + wge"
