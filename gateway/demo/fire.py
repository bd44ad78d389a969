"""112 and 150: a fire in Plzeň, and a prankster in Praha."""

from uuid import uuid4

from gateway.demo.play import DemoFailed, Play
from gateway.sandbox.actors import Phone
from gateway.sandbox.sources.places import TOWNS

JANA = Phone("+420601000001", "O2")
PRANKSTER = Phone("+420603000004", "TMobile")
PLZEN, PRAHA = 43, 19

FIRE = "Hoří u nás ve sklepě, na chodbě je kouř. Polní 5, Plzeň. Neslyším."
ON_THE_WAY = "Jednotka je na ceste, dorazi asi za 6 minut. Zustante v bezpeci."
ADVICE = "Zůstaňte v bytě, utěsněte dveře mokrým ručníkem a jděte k oknu."
ADVICE_AS_SENT = "Zustante v byte, utesnete dvere mokrym rucnikem a jdete k oknu."
PRANK = "Hoří mi koudel, haha"
PRANK_AGAIN = "A teď mi hoří termín"


def perform(play: Play) -> None:
    session_id = _confirmation(play)
    _template(play, session_id)
    _backup_route(play, session_id)
    _blacklist(play)


def _confirmation(play: Play) -> str:
    play.scene("An SMS to 150 is confirmed, and goes to its region")
    play.actors.locate(JANA, TOWNS[PLZEN])
    play.world.epos.register(JANA.number, PLZEN)
    play.actors.text(JANA, FIRE, "150")
    session_id: str = play.pushed("ReceiveSms", PLZEN, text=FIRE).fields["sessionId"]
    play.on_phone(JANA, play.deployment.config.replies.received, party="150")
    play.pushed("ReceiveLocalization", PLZEN, DLOC=...)
    play.pushed("ReceiveLocalization", PLZEN, EPOS=...)
    return session_id


def _template(play: Play, session_id: str) -> None:
    play.scene("The dispatcher gets an area to search, and answers with a template")
    if not play.call("getSearchArea", PLZEN, sessionId=session_id).fields["LinearRing"]:
        raise DemoFailed("a located session has no search area")
    sms_id = str(uuid4())
    play.call(
        "SendTemplate",
        PLZEN,
        sessionId=session_id,
        smsId=sms_id,
        code="jednotka-jede",
        parameter=[{"name": "minuty", "value": "6"}],
    )
    play.on_phone(JANA, ON_THE_WAY)
    play.delivered(sms_id, PLZEN)


def _backup_route(play: Play, session_id: str) -> None:
    play.scene("O2 sits on the next SMS, so it goes again by T-Mobile")
    operator = play.world.operators[JANA.operator]
    operator.receipt_state = "ENROUTE"
    sms_id = play.reply(JANA, ADVICE, PLZEN)
    play.on_phone(JANA, ADVICE_AS_SENT, mno="TMobile")
    play.delivered(sms_id, PLZEN)
    operator.receipt_state = "DELIVRD"
    play.call("EndSession", PLZEN, sessionId=session_id, kind="EMERGENCY")


def _blacklist(play: Play) -> None:
    play.scene("A prankster is blacklisted: his next SMS is stored, but disturbs nobody")
    play.actors.locate(PRANKSTER, TOWNS[PRAHA])
    play.actors.text(PRANKSTER, PRANK)
    session_id = play.pushed("ReceiveSms", PRAHA, text=PRANK).fields["sessionId"]
    play.settle()
    play.call("EndSession", PRAHA, sessionId=session_id, kind="MALICIOUS")
    play.call("AddToBlacklist", PRAHA, phoneNumber=PRANKSTER.number, level=2, dispatcher="demo")
    play.actors.text(PRANKSTER, PRANK_AGAIN)
    play.on_phone(PRANKSTER, play.deployment.config.blacklist.refusal, party="TCTV112")
    play.settle()
    if play.taken("ReceiveSms", text=PRANK_AGAIN):
        raise DemoFailed("the SMS of a blocked number was passed on")
