"""Whether kernels are being compiled just now. Asking does not load the compiler, so any progress display can."""

NOTICE = "Preparing myowatch for this computer. This happens once, and takes up to a minute."
_open = 0


def is_going_on() -> bool:
    return _open > 0


def begin() -> None:
    global _open
    _open += 1


def end() -> None:
    global _open
    _open -= 1
