"""Many sessions as one table, and the comparisons that the papers make on it."""
