"""A token bucket."""

from __future__ import annotations

from dataclasses import dataclass

from thor_formats.timeunits import NS_PER_SECOND


@dataclass(slots=True)
class RateLimit:
    per_second: int
    burst: int
    _full_at_ns: int = 0

    def allows(self, now_ns: int, tokens: int = 1) -> bool:
        """Take tokens if there are that many."""
        cost_ns = NS_PER_SECOND // self.per_second
        full_at_ns = max(self._full_at_ns, now_ns) + tokens * cost_ns
        if full_at_ns - now_ns > self.burst * cost_ns:
            return False
        self._full_at_ns = full_at_ns
        return True
