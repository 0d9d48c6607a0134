"""A checked model, written out again as a spec in the event form."""
