"""From the text of a spec to a tree of the right shape."""
