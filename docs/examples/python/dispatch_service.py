"""A small dispatch system for 155 or 112. It stores what the gateway pushes, and answers senders.

Run it as: python dispatch_service.py 8080 dispatch.sqlite
"""

import sqlite3
import sys
from contextlib import closing
from uuid import uuid4

import zeep
from flask import Flask, Response, request
from lxml import etree
from lxml.builder import ElementMaker

NAMESPACE = "urn:izs:dispatch:1"
SOAP = ElementMaker(namespace="http://schemas.xmlsoap.org/soap/envelope/")
OURS = ElementMaker(namespace=NAMESPACE)
NOT_STORED = 90


class Store:
    """Keeps each pushed item whole, so that a field which is new to us is not lost."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._run("CREATE TABLE IF NOT EXISTS item (kind, id, phone, xml, UNIQUE (kind, id))")

    def add(self, kind: str, key: str, phone: str | None, item: etree._Element) -> None:
        """An item can come twice. The second time it changes nothing."""
        row = kind, key, phone, etree.tostring(item)
        self._run("INSERT OR IGNORE INTO item VALUES (?, ?, ?, ?)", *row)

    def items(self, kind: str, phone: str | None = None) -> list[dict[str, str]]:
        """Returns the fields of each by their names, without regard to nesting."""
        query = "SELECT xml FROM item WHERE kind = ? AND phone IS ? ORDER BY rowid"
        items = (etree.fromstring(xml) for (xml,) in self._run(query, kind, phone))
        return [{name_of(each): each.text or "" for each in item.iter("*")} for item in items]

    def chat(self, phone: str) -> list[dict[str, str]]:
        """Returns the sender's SMS. One whose part came late stands once, in its best version."""
        best: dict[str, dict[str, str]] = {}
        for sms in self.items("ReceiveSms", phone):
            known = best.get(sms["smsId"], sms)
            if sms["typ"] == "Sms" and int(sms["verze"]) >= int(known["verze"]):
                best[sms["smsId"]] = sms
        return list(best.values())

    def _run(self, statement: str, *values: object) -> list[tuple[bytes]]:
        with closing(sqlite3.connect(self._path, timeout=3)) as database, database:
            return database.execute(statement, values).fetchall()


def create_app(store: Store) -> Flask:
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = 1_000_000

    @app.post("/sms")
    def take() -> Response:
        """It answers only after the commit. On any error the gateway comes again."""
        envelope = etree.fromstring(request.get_data(), etree.XMLParser(resolve_entities=False))
        call = envelope.find("{*}Body/*")
        operation = name_of(call)
        if operation in ("ReceiveLocalization", "ReceiveAml"):
            for item in call.iterfind("*/*"):
                store.add(operation, item.findtext("{*}Id"), item.findtext("{*}PhoneNumber"), item)
            result = ["true"]
        else:
            key = call.findtext("{*}requestId")
            store.add(operation, key, call.findtext("{*}phoneNumber"), call)
            result = [OURS.RequestId(key), OURS.ErrrorCode("0")]
        response = OURS(f"{operation}Response", OURS(f"{operation}Result", *result))
        return Response(etree.tostring(SOAP.Envelope(SOAP.Body(response))), mimetype="text/xml")

    return app


class Dispatcher:
    """What a dispatcher does with a sender's session."""

    def __init__(self, gateway: zeep.Client) -> None:
        self._gateway = gateway

    def accept(self, sms: dict[str, str]) -> None:
        self._call("AcceptSession", sessionId=sms["sessionId"])

    def reply(self, sms: dict[str, str], text: str) -> str:
        """Returns the smsId, which the reply's status and receipts will have."""
        to = {"phoneNumber": sms["phoneNumber"], "sessionId": sms["sessionId"]}
        self._call("SendSms", text=text, smsId=(sms_id := str(uuid4())), **to)
        return sms_id

    def end(self, sms: dict[str, str]) -> None:
        self._call("EndSession", sessionId=sms["sessionId"])

    def _call(self, operation: str, **parameters: str) -> None:
        """After code 90 the same request goes again. Its requestId makes that harmless."""
        parameters["requestId"] = str(uuid4())
        for _ in range(3):
            result = self._gateway.service[operation](**parameters)
            if result.ErrrorCode != NOT_STORED:
                break
        if result.ErrrorCode:
            raise RuntimeError(f"{operation}: code {result.ErrrorCode}: {result.ErrrorDescription}")


def name_of(element: etree._Element) -> str:
    return etree.QName(element).localname


if __name__ == "__main__":
    create_app(Store(sys.argv[2])).run("127.0.0.1", int(sys.argv[1]))
