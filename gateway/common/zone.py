"""The time zone in which days begin, and in which people read times."""

from zoneinfo import ZoneInfo

PRAGUE = ZoneInfo("Europe/Prague")
