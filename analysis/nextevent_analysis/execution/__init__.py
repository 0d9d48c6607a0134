"""Gets replications done: here, on local cores or on a cluster, with the same results."""
