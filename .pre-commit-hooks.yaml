- id: nextevent-compile-check
  name: generated modules match their specs
  description: Fails, with a diff, if a generated module is stale, missing or orphaned.
  entry: nextevent compile --check
  language: python
  # A data file or a deleted spec can make a module stale too, so look at every commit.
  always_run: true
  pass_filenames: false
  # Without these it would also run for every message, checkout and merge that has a hook.
  stages: [pre-commit, pre-merge-commit, pre-push, manual]
  minimum_pre_commit_version: "3.2.0" # which gave the stages these names
