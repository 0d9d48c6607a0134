nextevent: 1
description: "A bank
state: {busy: false}
