"""Processes: their steps are resolved, their paths are checked, and they are cut into routines."""
