"""One replication, played on the model's picture."""
