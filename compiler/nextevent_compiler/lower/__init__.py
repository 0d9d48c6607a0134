"""Sources, stations and pools, and how they are written out as events."""
