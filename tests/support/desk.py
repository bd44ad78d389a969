"""A dispatcher at the desk without a browser, and the scenes that the desk's tests share."""

from uuid import uuid4

import lxml.html

from gateway.geo.regions import NATIONAL, REGIONS
from tests.support.console import Visitor
from tests.support.rig import PASSWORD
from tests.support.sessions import BRNO, OSTRAVA, by_dloc, located
from tests.support.waiting import eventually


def user(name, role, region=None):
    return {"name": name, "password": PASSWORD, "role": role} | (
        {"region": region} if region else {}
    )


STAFF = [
    user("jana", "dispatcher", BRNO),
    user("petr", "dispatcher", BRNO),
    user("olga", "dispatcher", OSTRAVA),
    user("vedouci", "supervisor", BRNO),
    user("vedouci-ostrava", "supervisor", OSTRAVA),
    user("celostatni", "dispatcher"),
    user("divak", "viewer"),
    user("oncall", "admin"),
]
POLICE = {"user": [user("jana", "dispatcher"), user("petr", "dispatcher"), user("oncall", "admin")]}


def with_desks(*regions, fallback=None, **changes):
    """Settings in which these regions work at the desk, and the others have a dispatch system."""

    def destinations(world):
        return [
            (_desk_of(each) if each in regions else world.destination(each))
            | ({"fallback": [fallback[each]]} if each in (fallback or {}) else {})
            for each in (NATIONAL, *REGIONS)
        ]

    return by_dloc(console={"user": STAFF}, **changes) | {"dispatch": destinations}


def _desk_of(region):
    return {"desk": True} | ({"region": region} if region else {})


def text_of(html):
    return " ".join(lxml.html.fromstring(f"<div>{html}</div>").text_content().split())


class AtDesk(Visitor):
    def __init__(self, rig, name, http=None, password=PASSWORD):
        super().__init__(http or rig.http())
        self.log_in(name, password)
        page = lxml.html.fromstring(self.http.get("/desk").text)
        self.token = page.xpath("string(//input[@name='token']/@value)")
        self.ask("poll")

    def ask(self, action, **fields):
        return self.http.post(f"/desk/{action}", data={"token": self.token} | fields)

    def do(self, action, **fields):
        reply = self.ask(action, **fields)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def refused(self, action, **fields):
        reply = self.ask(action, **fields)
        assert reply.status_code == 400, reply.text
        return reply.json()["problem"]

    def now(self, **fields):
        """What the page gets from a reading of the board that is made now."""
        return self.do("poll", fresh=1, **fields)

    @property
    def ringing(self):
        return self.now()["ringing"]

    @property
    def listed(self):
        return text_of(self.now()["list"]["html"])

    def read(self, key):
        return self.now(open=key)["conversation"]

    def part(self, key, name):
        return text_of(self.read(key)["parts"][name])

    def chat(self, key):
        chat = lxml.html.fromstring(f"<ol>{self.read(key)['parts']['chat']}</ol>")
        return [each.text_content() for each in chat.iterfind("li/p")]

    def take_next(self):
        key = eventually(lambda: self.ringing, what="a ring")[0]
        self.do("take", id=key)
        return key

    def send(self, key, text, **more):
        self.do("send", id=key, text=text, **{"request": str(uuid4())} | more)

    def end(self, key, kind="EMERGENCY", **more):
        self.do("end", id=key, kind=kind, **self.seen(key), **more)

    def seen(self, key):
        """Returns the fields by which a page proves that it has shown all news."""
        return dict(zip(("heard", "lost", "regions"), self.read(key)["news"], strict=True))


def texts(rig, text="Pomoc", region=BRNO):
    """The phone of a new sender, once the gateway has done all it can for them."""
    rig.text(phone := located(rig, region), text)
    rig.settle()
    return phone


def pass_time(rig, seconds, *attending):
    """These dispatchers' pages stay open meanwhile."""
    rig.settle()
    names = [name for (name,) in rig.sql("SELECT name FROM dispatcher") if name in attending]
    later = "UPDATE dispatcher SET seen_at = seen_at + make_interval(secs => :s)"
    rig.sql(f"{later} WHERE name = ANY(:names)", s=float(seconds), names=names)
    rig.advance(seconds)
    rig.settle()
