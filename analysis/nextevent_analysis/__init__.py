"""From runs to answers: estimation, comparison, theory and fitting. Internal: use `nextevent`."""
