nextevent: 1
description: red [31m
