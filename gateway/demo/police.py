"""158: a deaf woman in Ostrava watches a break-in."""

from gateway.demo.play import DemoFailed, Play
from gateway.geo.regions import NATIONAL
from gateway.sandbox.actors import Phone
from gateway.sandbox.sources.places import TOWNS
from gateway.sandbox.world import dispatch_paths

JANA = Phone("+420601000001", "O2")
NEIGHBOUR = Phone("+420603000002", "TMobile")
OSTRAVA = TOWNS[132]

REPORT = (
    "Jsem neslyšící. Dva muži právě páčí dveře u sousedů, Nádražní 12, Ostrava, druhé patro. "
    "Sousedé jsou na dovolené."
)
ANSWER = "Hlídka je na cestě, bude u vás do pěti minut. Zamkněte se a nikomu neotvírejte."
WITNESS = "Před domem Nádražní 12 stojí bílá dodávka, řidič čeká uvnitř."


def perform(play: Play) -> None:
    _long_sms(play)
    _reply(play)
    _primary_down(play)


def _long_sms(play: Play) -> None:
    play.scene("A long SMS reaches the police, and her position follows")
    play.actors.locate(JANA, OSTRAVA)
    play.world.epos.register(JANA.number, OSTRAVA.region)
    play.actors.text(JANA, REPORT)
    parts = [play.pushed("ReceiveSms", typ="Sms", cisloFragmentu=number) for number in (1, 2)]
    if "".join(part.text for part in parts) != REPORT:
        raise DemoFailed("the fragments that dispatch got do not add up to the SMS")
    subscription = parts[0].fields["subscriptionId"]
    play.pushed("ReceiveLocalization", RequestId=subscription, EPOS=...)
    play.pushed("ReceiveLocalization", RequestId=subscription, DLOC=...)
    play.actors.send_aml(JANA, OSTRAVA)
    play.pushed("ReceiveAml", RequestId=subscription)


def _reply(play: Play) -> None:
    play.scene("The dispatcher answers, and learns that it arrived")
    sms_id = play.reply(JANA, ANSWER, mno=JANA.operator)
    play.on_phone(JANA, ANSWER)
    play.delivered(sms_id)


def _primary_down(play: Play) -> None:
    play.scene("The primary URL is down when a neighbour writes")
    primary, _ = dispatch_paths(NATIONAL)
    play.world.dispatch.fail("http_error", path=primary)
    play.actors.locate(NEIGHBOUR, OSTRAVA)
    play.actors.text(NEIGHBOUR, WITNESS)
    play.pushed("ReceiveSms", text=WITNESS, url="backup")
    play.pushed("ReceiveLocalization", PhoneNumber=NEIGHBOUR.number, DLOC=..., url="backup")
    play.world.dispatch.recover()
