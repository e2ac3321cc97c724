"""Gaps that only the clock can see, for devices whose samples carry no count."""

from dataclasses import replace

from drivers.source import Block

PAUSE_S = 1.0
CATCH_UP_S = 0.25


class PauseJudge:
    """After a silence the samples are held for a moment: a link that was only late then makes up for it."""

    def __init__(self) -> None:
        self._last_at: float | None = None
        self._resumed_at = 0.0
        self._held: list[Block] = []

    def feed(self, blocks: list[Block], now: float, rate_hz: float) -> list[Block]:
        """Call it also when nothing has come."""
        if not self._held:
            if not blocks:
                return []
            if self._last_at is None or now - self._last_at < PAUSE_S:
                self._last_at = now
                return blocks
            self._resumed_at = now
        self._held += blocks
        return self.flush(now, rate_hz) if now - self._resumed_at >= CATCH_UP_S else []

    def flush(self, now: float, rate_hz: float) -> list[Block]:
        blocks, self._held = self._held, []
        if blocks and self._last_at is not None:
            steps = sum(block.lost_before + len(block.samples) for block in blocks)
            missing = round((now - self._last_at) * rate_hz) - steps
            if missing > max(1, PAUSE_S / 2 * rate_hz):
                blocks[0] = replace(blocks[0], lost_before=blocks[0].lost_before + missing, loss_estimated=True)
            self._last_at = now
        return blocks
