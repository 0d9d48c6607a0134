nextevent: 2
agents: {}
