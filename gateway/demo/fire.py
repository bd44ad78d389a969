"""112 and 150: a fire in Plzeň, a prankster in Praha, and a crash near Brno."""

from uuid import uuid4

from gateway.centre.access import Actor
from gateway.centre.actions import desk, incidents
from gateway.centre.reading.board import read_board
from gateway.demo.play import DemoFailed, Play
from gateway.sandbox.actors import Phone
from gateway.sandbox.sources.places import TOWNS

JANA = Phone("+420601000001", "O2")
PRANKSTER = Phone("+420603000004", "TMobile")
DRIVER = Phone("+420602000005", "Vodafone")
PLZEN, PRAHA, BRNO = 43, 19, 116

FIRE = "Hoří u nás ve sklepě, na chodbě je kouř. Polní 5, Plzeň. Neslyším."
ON_THE_WAY = "Jednotka je na ceste, dorazi asi za 6 minut. Zustante v bezpeci."
ADVICE = "Zůstaňte v bytě, utěsněte dveře mokrým ručníkem a jděte k oknu."
ADVICE_AS_SENT = "Zustante v byte, utesnete dvere mokrym rucnikem a jdete k oknu."
PRANK = "Hoří mi koudel, haha"
PRANK_AGAIN = "A teď mi hoří termín"
CRASH = "Bouraly tu dvě auta, jedno hoří. Řidič se nehýbe. Jsem neslyšící."


def perform(play: Play) -> None:
    session_id = _confirmation(play)
    _template(play, session_id)
    _backup_route(play, session_id)
    _blacklist(play)
    _incident(play)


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


def _incident(play: Play) -> None:
    play.scene("Brno's system is down: the desk takes the SMS, and sends firemen and an ambulance")
    play.world.dispatch.fail("http_error", operation="ReceiveSms")
    play.actors.locate(DRIVER, TOWNS[BRNO])
    play.world.epos.register(DRIVER.number, BRNO)
    play.actors.text(DRIVER, CRASH)
    run, person = play.deployment.run, Actor.person(play.deployment.config.console.users[0])
    if play.world.exchange:
        play.until("a substitute call", lambda: play.taken("INVITE"))
    [key] = play.until("a ring at the desk", lambda: _ringing(play))
    run(desk.take, person, key)
    play.world.dispatch.recover()
    record = {
        "event": "Nehoda dvou aut, jedno hoří, řidič v bezvědomí",
        "type": "Dopravní nehoda\tse zraněním",
        "services": "HZS ZZS",
    }
    for name, value in record.items():
        run(desk.save_field, person, key, name, value, None)
    run(incidents.pass_on, person, key)
    play.until(
        "the incident at HZS and ZZS",
        lambda: {each.service for each in play.taken("ReceiveIncident")} == {"HZS", "ZZS"},
    )
    play.settle()
    run(desk.end, person, key, "EMERGENCY", seen=[1])
    if play.world.exchange:
        play.until("the end of the substitute call", lambda: play.taken("BYE"))


def _ringing(play: Play) -> list[str]:
    with play.deployment.step(durable=False) as step:
        return list(map(str, read_board(step).entries))
