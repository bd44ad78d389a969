"""The templates of the demo and the sandbox: short, plain sentences in four languages."""

from gateway.centre.access import GATEWAY
from gateway.centre.actions.administering import save_template
from gateway.centre.step import Deployment
from gateway.store.tables import Template

_LANGUAGES = ("cs", "en", "de", "uk")
_QUESTION, _HELP, _ADVICE = "Otázky", "Pomoc", "Pokyny"
_TEXTS = {
    ("kde-jste", _QUESTION): (
        "Kde přesně jste? Napište obec, ulici a číslo domu.",
        "Where exactly are you? Write the town, street and house number.",
        "Wo genau sind Sie? Schreiben Sie Ort, Straße und Hausnummer.",
        "Де саме ви перебуваєте? Напишіть місто, вулицю і номер будинку.",
    ),
    ("co-se-stalo", _QUESTION): (
        "Co se stalo? Napište to krátce.",
        "What happened? Keep it short.",
        "Was ist passiert? Schreiben Sie kurz.",
        "Що сталося? Напишіть коротко.",
    ),
    ("zraneni", _QUESTION): (
        "Je někdo zraněný? Napište ANO nebo NE.",
        "Is anyone hurt? Write YES or NO.",
        "Ist jemand verletzt? Schreiben Sie JA oder NEIN.",
        "Хтось поранений? Напишіть ТАК або НІ.",
    ),
    ("dycha", _QUESTION): (
        "Je při vědomí a dýchá? Napište ANO nebo NE.",
        "Are they awake and breathing? Write YES or NO.",
        "Ist die Person wach und atmet sie? Schreiben Sie JA oder NEIN.",
        "Людина притомна і дихає? Напишіть ТАК або НІ.",
    ),
    ("pomoc-jede", _HELP): (
        "Pomoc jede na místo: {misto}. Zůstaňte tam.",
        "Help is coming to: {place}. Stay there.",
        "Hilfe kommt zu: {place}. Bleiben Sie dort.",
        "Допомога їде сюди: {place}. Залишайтеся там.",
    ),
    ("jednotka-jede", _HELP): (
        "Jednotka je na cestě, dorazí asi za {minuty} minut. Zůstaňte v bezpečí.",
        "A crew will be there in about {minutes} minutes. Stay safe.",
        "Ein Team ist in etwa {Minuten} Minuten da. Bleiben Sie in Sicherheit.",
        "Бригада прибуде приблизно за {хвилини} хв. Залишайтеся в безпеці.",
    ),
    ("odemknete", _ADVICE): (
        "Odemkněte dveře a rozsviťte, pokud je to bezpečné.",
        "Unlock the door and turn on the light, if it is safe.",
        "Schließen Sie die Tür auf und machen Sie Licht, wenn es sicher ist.",
        "Відімкніть двері й увімкніть світло, якщо це безпечно.",
    ),
    ("ztiste", _ADVICE): (
        "Vypněte zvuk telefonu a zůstaňte v úkrytu.",
        "Turn off your phone's sound and stay hidden.",
        "Schalten Sie Ihr Handy stumm und bleiben Sie versteckt.",
        "Вимкніть звук телефона і залишайтеся в укритті.",
    ),
    ("piste", _ADVICE): (
        "Když se něco změní, hned napište.",
        "If anything changes, write at once.",
        "Wenn sich etwas ändert, schreiben Sie sofort.",
        "Якщо щось зміниться, одразу напишіть.",
    ),
}


def add_templates(deployment: Deployment) -> None:
    with deployment.step() as step:
        for order, ((code, classification), texts) in enumerate(_TEXTS.items()):
            for language, text in zip(_LANGUAGES, texts, strict=True):
                template = Template(
                    code=code,
                    language=language,
                    text=text,
                    sort_order=order,
                    classifications=[classification],
                    event_kind=None,
                )
                save_template(step, GATEWAY, template)
