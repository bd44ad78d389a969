"""Scenes with incidents, and what the responding services have got of them."""

import json

import lxml.html

from gateway.sandbox import town
from gateway.sandbox.world import region_of_path, service_of_path
from tests.support.desk import text_of, texts
from tests.support.sessions import BRNO
from tests.support.waiting import eventually


def point(place=town.VZOROV, label="Lipová 107/8, Vzorov", **more):
    return json.dumps({"label": label, "lat": place.lat, "lon": place.lon, **more})


class Chat:
    """A conversation that a dispatcher holds, and its record."""

    def __init__(self, rig, person, text="Hoří", region=BRNO, phone=None, **record):
        self.rig, self.person = rig, person
        if phone:
            rig.text(phone, text)
            rig.settle()
        self.phone = phone or texts(rig, text, region)
        self.key = person.take_next()
        self._versions = {}
        self.note(**record)

    def note(self, **record):
        for name, text in record.items():
            version = self._versions.get(name, 0)
            saved = self.do("field", name=name, text=text, version=version)
            assert saved["isSaved"]
            self._versions[name] = saved["version"]

    def do(self, action, **fields):
        return self.person.do(action, id=self.key, **fields)

    def refused(self, action, **fields):
        return self.person.refused(action, id=self.key, **fields)

    def pass_on(self, **record):
        self.note(**record)
        self.do("pass")
        self.rig.settle()
        return self

    def end(self, kind="EMERGENCY", **more):
        self.person.end(self.key, kind, **more)
        self.rig.settle()

    @property
    def strip(self):
        return text_of(self.do("incident")["html"])

    @property
    def offers(self):
        return lxml.html.fromstring(f"<p>{self.do('incident')['html']}</p>").xpath(
            "//@data-incident"
        )


def got(rig, service=None, **fields):
    """Returns what the services have taken. Each also says `by` whom, and `at` which region."""
    calls = (each for each in list(rig.world.services.calls) if each.accepted)
    items = (
        each.arguments | {"by": service_of_path(each.path), "at": region_of_path(each.path)}
        for each in calls
    )
    fields |= {"by": service} if service else {}
    return [each for each in items if all(each.get(n) == v for n, v in fields.items())]


def versions(rig, service):
    return [each["verze"] for each in got(rig, service)]


def take_service_down(rig, name, mode="http_error"):
    rig.world.services.fail(mode, when=lambda call: service_of_path(call.path) == name)


def alarm(person):
    """Returns the text of the alarm across the person's page, and the deliveries that it names."""
    html = person.now()["list"]["untaken"]
    return text_of(html), lxml.html.fromstring(f"<div>{html}</div>").xpath("//@data-delivery")


def wait_for_alarm(person):
    eventually(lambda: alarm(person)[1], what="the alarm of an untaken incident")
    return alarm(person)
