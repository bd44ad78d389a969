"""Writes deploy/alerts.yml: `make alerts`."""

from gateway.monitoring.alerts import Alert
from gateway.monitoring.problems import ALERTS

_HEAD = """\
# Prometheus alert rules, written by `make alerts`. docs/alerts.md says what to do for each.
#
# Scrape every node, in one job for each agency whose name begins with "izs".
# Each node reports the gauges of the whole deployment, so the rules drop `instance`.
groups:
  - name: izs-gateway
    rules:
"""


def rules_file() -> str:
    return _HEAD + "\n".join(map(_rule, ALERTS))


def _rule(alert: Alert) -> str:
    lines = [
        f"- alert: {alert.name}",
        f"  expr: {alert.rule}",
        *([f"  for: {alert.after}"] if alert.after else []),
        f"  labels: {{severity: {'critical' if alert.is_critical else 'warning'}}}",
        "  annotations:",
        f'    summary: "{alert.summary}"',
    ]
    return "".join(f"      {line}\n" for line in lines)


if __name__ == "__main__":
    print(rules_file(), end="")
