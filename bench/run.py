"""What one run of the benchmarks was asked for."""

from dataclasses import dataclass

from bench.node import Site

ROUNDS = 3


@dataclass(frozen=True)
class Run:
    site: Site
    codes: list[str]  # today's, and the release unless it is skipped
    with_kannel: bool
    seconds: float  # of each round that measures a latency
    scale: float

    def scaled(self, count: int) -> int:
        return max(2, round(count * self.scale))
