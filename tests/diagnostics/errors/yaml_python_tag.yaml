nextevent: 1
name: !!python/object/apply:os.getcwd []
