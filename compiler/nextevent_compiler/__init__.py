"""From a spec to a module. `pipeline` runs the stages in order."""
