"""The biometrics:// source."""

import time
from collections import deque
from pathlib import PureWindowsPath

import numpy as np

from drivers.biometrics.library import (
    CHANNELS,
    EMG_UV_PER_COUNT,
    FILE_NAME,
    OVERRUN,
    STAND_INS,
    Ask,
    Library,
    load_library,
)
from drivers.source import Block, Channel, Source, SourceError, StreamInfo
from drivers.timing.pauses import PauseJudge
from drivers.urls.address import Address
from drivers.urls.channel_options import KIND_FIELD, LABELS_FIELD, ChannelOptions
from drivers.urls.fields import Field, Form

POLL_S = 0.02
SILENT_AFTER_S = 1.0
_MOST_DRAINS = 200
_NO_LINK = "Start the Biometrics DataLOG program, switch the unit on and connect it there."


class DataLog(Source):
    """The inputs that share one rate. Inputs at another rate are a second source, which names them in `channels`."""

    form = Form(
        (
            Field("dll", "Library", hint=f"{FILE_NAME}, if not found by itself", is_file=True),
            Field("channels", "Inputs", hint="all, or as 1,2"),
            KIND_FIELD,
            Field("gain", "One count is", hint=f"{EMG_UV_PER_COUNT} (±3 mV)"),
            Field("unit", "In the unit", "uV"),
            LABELS_FIELD,
        )
    )

    def __init__(self, address: Address) -> None:
        self._stand_in = address.target.strip("/")
        if self._stand_in and self._stand_in not in STAND_INS:
            raise SourceError("A DataLOG has no address. Write the source as biometrics:// or biometrics://?dll=PATH.")
        self._path = address.text("dll")
        # Loading a library runs it, and a setup file may come from anyone.
        if self._path and not PureWindowsPath(self._path).name.lower().startswith("onlineinterface"):
            address.refuse("dll", f"the path of the vendor's {FILE_NAME}")
        wanted = address.numbers("channels")
        if not set(wanted) <= set(range(1, CHANNELS + 1)) or len(set(wanted)) < len(wanted):
            address.refuse("channels", f"input numbers from 1 to {CHANNELS}, such as 1,2")
        if "unit" in address and "gain" not in address and address.text("unit") != "uV":
            address.refuse("gain", "what one count is in that unit: the range set for the input, divided by 4000")
        self._wanted = [int(number) - 1 for number in wanted]
        self._options = ChannelOptions(address)
        self._assumed_range = "gain" not in address
        self._library: Library | None = None
        self._queues: dict[int, np.ndarray] = {}
        self._failed = False
        self._last_rows_at = time.monotonic()

    def open(self) -> StreamInfo:
        library = STAND_INS.get(self._stand_in) or load_library(self._path)
        rates_hz = {n: library.ask(Ask.RATE, n) for n in range(CHANNELS) if library.ask(Ask.ENABLED, n) == 1}
        inputs = self._choose(rates_hz)
        self._rate_hz = rates_hz[inputs[0]]
        channels = self._options.applied_to([Channel(f"input {n + 1}", "uV", EMG_UV_PER_COUNT) for n in inputs])
        self._discard_old_samples(library, inputs)
        library.start(restart=self._failed)
        self._library, self._failed = library, False
        self._blocks: deque[Block] = deque()
        self._pauses = PauseJudge()
        self._queues = {n: np.empty(0, np.int16) for n in inputs}
        self._last_rows_at = time.monotonic()
        notes = [
            f"Input {n + 1} runs at {rate_hz} Hz and was left out. Add it as a second source, with channels={n + 1}."
            for n, rate_hz in rates_hz.items()
            if n not in inputs and not self._wanted
        ]
        if self._assumed_range and not library.simulated:
            notes.append(
                "The DataLOG does not report its range; ±3 mV was assumed. For another, set the source's gain."
            )
        return StreamInfo(
            float(self._rate_hz),
            np.dtype(np.int16),
            channels,
            "Biometrics DataLOG",
            library.simulated,
            notes=tuple(notes),
        )

    def read(self) -> Block | None:
        if not self._blocks:
            time.sleep(POLL_S)
            self._blocks += self._pauses.feed(self._poll(), time.monotonic(), self._rate_hz)
        return self._blocks.popleft() if self._blocks else None

    def _poll(self) -> list[Block]:
        assert self._library is not None
        for n, queued in self._queues.items():
            waiting = self._library.ask(Ask.SAMPLES, n)
            if waiting < 0:
                # How many were lost, and from which inputs, is not told. Only a fresh start lines them up again.
                self._failed = True
                overrun = "The DataLOG program's buffer overflowed, so samples were lost. Close other busy programs."
                raise SourceError(overrun if waiting == OVERRUN else f"The link to the DataLOG failed. {_NO_LINK}")
            self._queues[n] = np.concatenate([queued, self._library.take(n, waiting, self._rate_hz)])
        count = min(map(len, self._queues.values()))
        if not count:
            return []
        samples = np.column_stack([queued[:count] for queued in self._queues.values()])
        self._queues = {n: queued[count:] for n, queued in self._queues.items()}
        self._last_rows_at = time.monotonic()
        return [Block(samples)]

    def close(self) -> None:
        library, self._library = self._library, None
        if library:
            library.stop()

    def notices(self) -> tuple[str, ...]:
        if time.monotonic() - self._last_rows_at < SILENT_AFTER_S:
            return ()
        silent = ", ".join(str(n + 1) for n, queued in self._queues.items() if not len(queued))
        return (f"No samples come from input {silent}. In the DataLOG program, switch saving to a file off.",)

    def _choose(self, rates_hz: dict[int, int]) -> list[int]:
        if not rates_hz or min(rates_hz.values()) <= 0:
            raise SourceError(f"The DataLOG is not connected, or has no input switched on. {_NO_LINK}")
        inputs = self._wanted or [n for n, rate_hz in rates_hz.items() if rate_hz == max(rates_hz.values())]
        for n in inputs:
            if n not in rates_hz:
                raise SourceError(f"Input {n + 1} is switched off. Switch it on in the Biometrics DataLOG program.")
        if len({rates_hz[n] for n in inputs}) > 1:
            listed = ", ".join(f"{n + 1} at {rates_hz[n]} Hz" for n in inputs)
            raise SourceError(f"These inputs run at different rates ({listed}). Make one source for each rate.")
        return inputs

    def _discard_old_samples(self, library: Library, inputs: list[int]) -> None:
        for _ in range(_MOST_DRAINS):
            # All are counted before any is read, so that the inputs of a running transfer stay lined up.
            waiting = [max(0, library.ask(Ask.SAMPLES, n)) for n in inputs]
            taken = [len(library.take(n, count, self._rate_hz)) for n, count in zip(inputs, waiting, strict=True)]
            if max(taken) <= POLL_S * self._rate_hz:
                return
