"""SOAP messages written by hand, and the schemas of the published WSDL files."""

from lxml import etree

from gateway.common.resources import WSDL_DIR

SOAP = "http://schemas.xmlsoap.org/soap/envelope/"


def envelope(body, header=""):
    return (
        f'<s:Envelope xmlns:s="{SOAP}" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">'
        f"<s:Header>{header}</s:Header><s:Body>{body}</s:Body></s:Envelope>"
    )


def dispatch_response(operation, result, namespace="urn:izs:dispatch:1"):
    return envelope(
        f'<{operation}Response xmlns="{namespace}">'
        f"<{operation}Result>{result}</{operation}Result></{operation}Response>"
    ).encode()


def body_of(message):
    return etree.fromstring(message).find(f"{{{SOAP}}}Body")[0]


def published_schema(file_name):
    schema = etree.parse(WSDL_DIR / file_name).find("{*}types/{*}schema")
    return etree.XMLSchema(etree.fromstring(etree.tostring(schema)))


def centre_call(operation, **fields):
    """The element of a call to the gateway. The values are XML, not text."""
    content = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    return f'<{operation} xmlns="urn:izs:sms-centre:1">{content}</{operation}>'


def send_sms_call(text="Jedeme", **more):
    fields = {"requestId": "r1", "phoneNumber": "+420601000001", "text": text, "mno": "O2"}
    return centre_call("SendSms", **{**fields, "smsId": "s1", **more})


def as_mtom(message):
    """Its content and content type, with an attachment in front of it."""
    parts = (
        b"Content-ID: <1@example>\r\nContent-Type: application/octet-stream\r\n\r\n\x00\xff",
        b"Content-ID: <0@example>\r\nContent-Transfer-Encoding: 8bit\r\n"
        b'Content-Type: application/xop+xml;charset=utf-8;type="text/xml"\r\n\r\n' + message,
    )
    content = (
        b"".join(b"\r\n--uuid:7+id=1\r\n" + part for part in parts) + b"\r\n--uuid:7+id=1--\r\n"
    )
    return (
        content,
        'multipart/related; type="application/xop+xml";start="<0@example>";boundary="uuid:7+id=1"',
    )
