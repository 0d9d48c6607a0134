nextevent: 1
// One server
name: bank
