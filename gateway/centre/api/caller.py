"""Who is asking."""

from dataclasses import dataclass

from gateway.config.sections import LOCATIONS_PER_MINUTE


@dataclass(frozen=True)
class Caller:
    name: str
    region: int | None = None  # None: national
    locations_per_minute: int = LOCATIONS_PER_MINUTE
    revision: int = 1

    def acts_for(self, region: int | None) -> bool:
        return self.region in (None, region)
