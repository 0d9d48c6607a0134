nextevent: 1
paramters: {servers: 2}
Events: {}
colour: blue
