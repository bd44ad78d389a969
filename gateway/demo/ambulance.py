"""155: one sender in Brno, one whom nobody can locate, and one whose region is down."""

from gateway.common.errors import ErrorCode
from gateway.demo.play import Play
from gateway.sandbox.actors import Phone
from gateway.sandbox.sources.places import TOWNS
from gateway.sandbox.world import dispatch_paths

JANA = Phone("+420601000001", "O2")
HIKER = Phone("+420608000003", "Vodafone")
PETR = Phone("+420603000004", "TMobile")
BRNO, LIBEREC, OSTRAVA, OLOMOUC = 116, 78, 132, 124

CHEST_PAIN = "Manžela bolí na hrudi a špatně dýchá. Jsem neslyšící. Údolní 8, Brno."
ADVICE = "Sanitka už jede. Posaďte ho, uvolněte mu oděv a odemkněte dveře."
ADVICE_AS_SENT = "Sanitka uz jede. Posadte ho, uvolnete mu odev a odemknete dvere."
FALL = "Kamarád spadl ze skály, nemůže vstát. Nemůžu mluvit."
STROKE = "Maminka nemůže hýbat rukou a má pokleslý koutek. Neslyším. Ostrava, Sadová 3."
ON_THE_WAY = "Posilame sanitku z Ostravy. Nedavejte ji nic pit."
QUESTION = "Kde přesně jste?"
DIRECTIONS = (
    "Šli jsme po červené značce od parkoviště, asi půl hodiny do kopce. Jsme pod vrcholem "
    "Ještědu u Liberce, kousek od dolní stanice lanovky. Je při vědomí a má zlomenou nohu."
)


def perform(play: Play) -> None:
    _located(play)
    session_id, region = _unlocated(play)
    _late_fragment(play, region)
    _move(play, session_id, region)
    _dead_region(play)


def _located(play: Play) -> None:
    play.scene("A located SMS goes to its own region")
    play.actors.locate(JANA, TOWNS[BRNO])
    play.world.epos.register(JANA.number, BRNO)
    play.actors.send_aml(JANA, TOWNS[BRNO])
    play.actors.text(JANA, CHEST_PAIN)
    session_id = play.pushed("ReceiveSms", BRNO, text=CHEST_PAIN).fields["sessionId"]
    play.pushed("ReceiveAml", BRNO)
    play.pushed("ReceiveLocalization", BRNO, EPOS=...)
    play.pushed("ReceiveLocalization", BRNO, DLOC=...)
    play.call("AcceptSession", BRNO, sessionId=session_id)
    sms_id = play.reply(JANA, ADVICE, BRNO)
    play.on_phone(JANA, ADVICE_AS_SENT)
    play.delivered(sms_id, BRNO)


def _unlocated(play: Play) -> tuple[str, int]:
    play.scene("Nobody can locate this sender, so the regions take turns")
    play.actors.text(HIKER, FALL)
    sms = play.pushed("ReceiveSms", text=FALL, zdrojKraje="ROUND_ROBIN").fields
    play.delivered(play.reply(HIKER, QUESTION, sms["kodKraj"]), sms["kodKraj"])
    return sms["sessionId"], sms["kodKraj"]


def _late_fragment(play: Play, region: int) -> None:
    play.scene("A fragment is late: dispatch gets what there is, then the whole")
    play.actors.text(HIKER, DIRECTIONS, reference=7, only=[1, 3])
    sms_id = play.pushed("ReceiveSms", region, chybejiciFragment=[2]).fields["smsId"]
    play.actors.text(HIKER, DIRECTIONS, reference=7, only=[2])
    play.pushed("ReceiveSms", region, smsId=sms_id, text=DIRECTIONS)


def _move(play: Play, session_id: str, region: int) -> None:
    play.scene("The session moves to Liberec, with the whole conversation")
    play.call("MoveSession", region, sessionId=session_id, kodKraj=LIBEREC)
    for text in (FALL, QUESTION, DIRECTIONS):
        play.pushed("ReceiveSms", LIBEREC, text=text, zdrojKraje="MOVE")
    play.call("EndSession", region, sessionId=session_id, expect=ErrorCode.NOT_YOURS)
    play.call("AcceptSession", LIBEREC, sessionId=session_id)


def _dead_region(play: Play) -> None:
    play.scene("Ostrava's dispatch system is down, so its sender reaches the neighbour")
    for path in dispatch_paths(OSTRAVA):
        play.world.dispatch.fail("http_error", path=path)
    play.actors.locate(PETR, TOWNS[OSTRAVA])
    play.actors.text(PETR, STROKE)
    play.pushed("ReceiveSms", OLOMOUC, text=STROKE, zdrojKraje="FALLBACK")
    play.pushed("ReceiveLocalization", OLOMOUC, DLOC=...)
    play.delivered(play.reply(PETR, ON_THE_WAY, OLOMOUC), OLOMOUC)
    play.world.dispatch.recover()
