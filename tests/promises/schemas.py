"""Validates as a strict party would, with none of the gateway's code."""

from functools import cache

from lxml import etree


@cache
def schema_in(wsdl):
    return etree.XMLSchema(etree.fromstring(etree.tostring(etree.parse(wsdl).find(".//{*}schema"))))


def body_of(envelope):
    return etree.fromstring(envelope).find("{*}Body/*")
