"""Keeping the computer and its screen awake. A musician touches no key for an hour."""

import ctypes
import logging
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

log = logging.getLogger(__name__)

_CONTINUOUS, _SYSTEM_REQUIRED, _DISPLAY_REQUIRED = 0x80000000, 1, 2
_SYSTEMD_RUNS = Path("/run/systemd/system")


@contextmanager
def staying_awake() -> Iterator[Callable[[], bool]]:
    """Gives a function that tells whether the request holds. Enter and leave it on one thread, as Windows requires."""
    with ExitStack() as stack:
        if sys.platform == "win32":
            set_state = ctypes.windll.kernel32.SetThreadExecutionState
            granted = set_state(ctypes.c_uint32(_CONTINUOUS | _SYSTEM_REQUIRED | _DISPLAY_REQUIRED))
            stack.callback(set_state, ctypes.c_uint32(_CONTINUOUS))
            yield lambda: bool(granted)
        else:
            if sys.platform == "darwin":
                import appnope

                # App Nap would slow the reader whenever the window is covered.
                stack.enter_context(appnope.nope_scope(reason="Reading an EMG amplifier"))
            holder = _start_holder(stack)
            yield lambda: holder is not None and holder.poll() is None


def _holder_command() -> list[str]:
    """The system's program that holds off sleep for as long as the command given to it runs."""
    if shutil.which("caffeinate"):
        return ["caffeinate", "-d", "-i", "-s"]
    if _SYSTEMD_RUNS.is_dir():
        return ["systemd-inhibit", "--what=sleep:idle", "--who=myowatch", "--why=An EMG amplifier is connected"]
    return []


def _start_holder(stack: ExitStack) -> subprocess.Popen[bytes] | None:
    if not (command := _holder_command()):
        return None
    try:
        # `cat` ends when its input closes, so even a crash of ours gives the computer its sleep back.
        holder = subprocess.Popen(
            [*command, "cat"], stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True
        )
    except OSError as error:
        log.warning("The computer cannot be kept awake: %s", error)
        return None
    return stack.enter_context(holder)
