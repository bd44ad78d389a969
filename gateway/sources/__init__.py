"""Where a sender is: the operators' DLOC, the EPOS register, and the handset's AML."""

from gateway.sources.finding import Finding
from gateway.sources.sources import Sources

__all__ = ["Finding", "Sources"]
