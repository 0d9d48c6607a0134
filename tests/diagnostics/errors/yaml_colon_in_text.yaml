nextevent: 1
description: Bank: one line, five tellers
