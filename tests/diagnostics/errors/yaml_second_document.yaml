nextevent: 1
name: first
---
nextevent: 1
