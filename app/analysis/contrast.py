"""When one level of EMG is worth calling higher than another."""

# Our own choice. Like efforts differ by about this much from one try to the next.
LEAST_RATIO = 1.1


def stands_above(level: float, other: float) -> bool:
    return bool(level > LEAST_RATIO * other)
