"""Where a stretch begins in a source's ring, and how far it has come since."""

from dataclasses import dataclass

from drivers.acquisition import Acquisition


@dataclass(frozen=True)
class Cut:
    """A moment in a stream: after `position` stored samples, and `silent_steps` into a silence that followed them."""

    position: int = 0
    silent_steps: int = 0

    @staticmethod
    def at(place: "Cut | int") -> "Cut":
        """A bare position is the moment after that many stored samples."""
        return place if isinstance(place, Cut) else Cut(place)

    @staticmethod
    def now(link: Acquisition) -> "Cut":
        position, silent_s = link.head()
        return Cut(position, round(silent_s * link.info.rate_hz))


class SourceClock:
    """One source's time within a stretch. The part of a gap that lies before the stretch is not its own."""

    def __init__(self, link: Acquisition, start: Cut, start_s: float) -> None:
        self.link, self._start, self._start_s = link, start, start_s

    def lost_steps(self, cut: Cut) -> int:
        """Those before the last sample that had arrived at `cut`."""
        if cut.position == self._start.position:
            return 0
        before = self._lost_before(self._start.position)
        opening_gap = self._lost_before(self._start.position + 1) - before
        return self._lost_before(cut.position) - before - min(opening_gap, self._start.silent_steps)

    def silent_steps(self, cut: Cut) -> int:
        earlier = self._start.silent_steps if cut.position == self._start.position else 0
        return max(0, cut.silent_steps - earlier)

    def arrived_s(self, cut: Cut) -> float:
        return self._start_s + (cut.position - self._start.position + self.lost_steps(cut)) / self.link.info.rate_hz

    def time_s(self, cut: Cut) -> float:
        return self.arrived_s(cut) + self.silent_steps(cut) / self.link.info.rate_hz

    def _lost_before(self, position: int) -> int:
        return self.link.ring.cursor(position, self.link.info.rate_hz).lost_seen
