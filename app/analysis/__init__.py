"""A setup applied to streams, live or from a file, and the results."""
