"""R's values, their spelling and order, and its random streams, for `formula` and `compat`."""
