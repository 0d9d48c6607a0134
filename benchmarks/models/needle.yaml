# Buffon's needle, as long as the boards are wide, crosses a joint with chance 2 / pi.
nextevent: 1
name: needle
distributions:
  offset: {uniform: {min: 0, max: 0.5}}
  angle: {uniform: {min: 0, max: 1.5707963267948966}}
state: {crosses: false}
initialize:
  - set: {crosses: offset() <= sin(angle()) / 2}
report:
  hit: crosses
  estimate: {of_means: 2 / hit}
