"""Writes the outcomes of a conformance check in the JUnit XML that CI servers read."""

from collections.abc import Sequence

from lxml import etree

from gateway.sandbox.conformance.check import Outcome
from gateway.sms.text import xml_safe

_TAGS = {"failed": "failure", "not sent": "skipped", "left out": "skipped", "warning": "system-out"}


def junit_report(name: str, outcomes: Sequence[Outcome]) -> bytes:
    """A message with a warning has passed, and has the warning as its output."""
    root = etree.Element("testsuites")
    suite = etree.SubElement(root, "testsuite", name=name, tests=str(len(outcomes)), errors="0")
    for outcome in outcomes:
        sample, seconds = outcome.sample, f"{outcome.seconds or 0:.3f}"
        case = etree.SubElement(
            suite, "testcase", classname=sample.operation, name=sample.name, time=seconds
        )
        if tag := _TAGS.get(outcome.verdict):
            problems = [each.problem for each in outcome.findings] or [outcome.verdict]
            advice = [f"Fix: {line}" for each in outcome.findings for line in each.advice]
            detail = etree.SubElement(case, tag)
            detail.text = xml_safe("\n".join([*problems, *advice]))
            if outcome.verdict != "warning":
                detail.set("message", xml_safe(problems[0]))
    suite.set("failures", str(len(suite.findall("*/failure"))))
    suite.set("skipped", str(len(suite.findall("*/skipped"))))
    return etree.tostring(root, encoding="utf-8", xml_declaration=True, pretty_print=True)
