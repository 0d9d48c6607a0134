nextevent: 1
stop: {at: 2025-12-31}
