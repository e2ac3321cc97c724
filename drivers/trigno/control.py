"""The Control Utility's command port: lines of text, one reply to each command."""

import math
import socket
import time
from contextlib import suppress

from drivers.source import SourceError

END = b"\r\n\r\n"
REPLY_WITHIN_S = 10.0
# A base station has been seen to take 2.6 s over stopping.
STOP_WITHIN_S = 5.0
_GREETING_WITHIN_S = 3.0
_LONGEST_LINE = 4096
_WRONG_PROGRAM = "Check that this is the command port of the Trigno Control Utility, and restart that program."


class ControlPort:
    """A conversation with the Control Utility. Failures of the socket itself are left to the caller, as OSError."""

    def __init__(self, link: socket.socket) -> None:
        self._link = link
        self._received = bytearray()

    def await_greeting(self) -> None:
        """Left unread, it would put every reply one behind."""
        self._next_line(time.monotonic() + _GREETING_WITHIN_S, "the connection")

    def ask(self, command: str, within_s: float = REPLY_WITHIN_S) -> str:
        self._link.sendall(command.encode() + END)
        deadline = time.monotonic() + within_s
        while True:
            line = self._next_line(deadline, command)
            unasked = line.upper() == "STOPPED" or line.upper().endswith("PAIR COMPLETE")
            if not unasked:
                return line

    def says(self, command: str, reply: str) -> bool:
        return self.ask(command).upper() == reply

    def order(self, command: str) -> None:
        if (reply := self.ask(command)).upper() != "OK":
            raise SourceError(
                f"The Trigno Control Utility answered '{reply}' to {command}. "
                "Stop any recording in it, close other programs that use it, and try again."
            )

    def number(self, question: str, low: float, high: float) -> float:
        reply, value = self.ask(question), math.nan
        with suppress(ValueError):
            # Windows may be set to write a decimal comma.
            value = float(reply.replace(",", "."))
        if not low <= value <= high:
            raise SourceError(f"The Trigno Control Utility answered '{reply[:60]}' to {question} {_WRONG_PROGRAM}")
        return value

    def close(self, stop: bool) -> None:
        """Never raises. Without `stop`, whatever another program is collecting is left alone."""
        with self._link, suppress(OSError, SourceError):
            if stop:
                self.ask("STOP", STOP_WITHIN_S)
                self.ask("QUIT", 1.0)

    def _next_line(self, deadline: float, answering: str) -> str:
        while (left_s := deadline - time.monotonic()) > 0 and len(self._received) < 16 * _LONGEST_LINE:
            if b"\n" in self._received:
                line, _, self._received = self._received.partition(b"\n")
                if text := line.decode(errors="replace").strip(" \r\t\0"):
                    return text
                continue
            self._link.settimeout(left_s)
            with suppress(TimeoutError):
                if not (data := self._link.recv(_LONGEST_LINE)):
                    raise ConnectionError("it closed the connection")
                self._received += data
        raise SourceError(f"The Trigno Control Utility did not answer {answering}. {_WRONG_PROGRAM}")
