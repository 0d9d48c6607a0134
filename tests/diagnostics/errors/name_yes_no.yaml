nextevent: 1
state: {open: yes, lamp: off}
