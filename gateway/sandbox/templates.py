"""The templates of the demo and the sandbox, in six languages, and their incident types."""

from gateway.centre.access import GATEWAY
from gateway.centre.actions.templates import save_template
from gateway.centre.step import Deployment
from gateway.store.tables import IncidentType, Template

_LANGUAGES = ("cs", "en", "de", "uk", "ru", "vi")
_QUESTION, _HELP, _ADVICE = "Otázky", "Pomoc", "Pokyny"
# Every template also has this classification, which says "A model wrote it, check it".
MODEL_WRITTEN = "Psal model, zkontrolujte"
# A language model wrote these texts. Have a native speaker check each one before it is used.
_TEXTS = {
    ("kde-jste", _QUESTION): (
        "Kde přesně jste? Napište obec, ulici a číslo domu.",
        "Where exactly are you? Write the town, street and house number.",
        "Wo genau sind Sie? Schreiben Sie Ort, Straße und Hausnummer.",
        "Де саме ви перебуваєте? Напишіть місто, вулицю і номер будинку.",
        "Где именно вы находитесь? Напишите город, улицу и номер дома.",
        "Bạn đang ở đâu? Hãy ghi rõ thành phố, tên đường và số nhà.",
    ),
    ("co-se-stalo", _QUESTION): (
        "Co se stalo? Napište to krátce.",
        "What happened? Keep it short.",
        "Was ist passiert? Schreiben Sie kurz.",
        "Що сталося? Напишіть коротко.",
        "Что случилось? Напишите коротко.",
        "Đã xảy ra chuyện gì? Hãy viết ngắn gọn.",
    ),
    ("zraneni", _QUESTION): (
        "Je někdo zraněný? Napište ANO nebo NE.",
        "Is anyone hurt? Write YES or NO.",
        "Ist jemand verletzt? Schreiben Sie JA oder NEIN.",
        "Хтось поранений? Напишіть ТАК або НІ.",
        "Кто-нибудь ранен? Напишите ДА или НЕТ.",
        "Có ai bị thương không? Hãy trả lời CÓ hoặc KHÔNG.",
    ),
    ("dycha", _QUESTION): (
        "Je při vědomí a dýchá? Napište ANO nebo NE.",
        "Are they awake and breathing? Write YES or NO.",
        "Ist die Person wach und atmet sie? Schreiben Sie JA oder NEIN.",
        "Людина притомна і дихає? Напишіть ТАК або НІ.",
        "Человек в сознании и дышит? Напишите ДА или НЕТ.",
        "Người đó còn tỉnh và còn thở không? Hãy trả lời CÓ hoặc KHÔNG.",
    ),
    ("pomoc-jede", _HELP): (
        "Pomoc jede na místo: {misto}. Zůstaňte tam.",
        "Help is coming to: {place}. Stay there.",
        "Hilfe kommt zu: {place}. Bleiben Sie dort.",
        "Допомога їде сюди: {place}. Залишайтеся там.",
        "Помощь едет сюда: {misto}. Оставайтесь там.",
        "Đội cứu hộ đang đến: {misto}. Hãy ở yên tại đó.",
    ),
    ("jednotka-jede", _HELP): (
        "Jednotka je na cestě, dorazí asi za {minuty} minut. Zůstaňte v bezpečí.",
        "A crew will be there in about {minutes} minutes. Stay safe.",
        "Ein Team ist in etwa {Minuten} Minuten da. Bleiben Sie in Sicherheit.",
        "Бригада прибуде приблизно за {хвилини} хв. Залишайтеся в безпеці.",
        "Бригада прибудет примерно через {minuty} мин. Оставайтесь в безопасности.",
        "Đội cứu hộ sẽ đến sau khoảng {minuty} phút. Hãy ở nơi an toàn.",
    ),
    ("odemknete", _ADVICE): (
        "Odemkněte dveře a rozsviťte, pokud je to bezpečné.",
        "Unlock the door and turn on the light, if it is safe.",
        "Schließen Sie die Tür auf und machen Sie Licht, wenn es sicher ist.",
        "Відімкніть двері й увімкніть світло, якщо це безпечно.",
        "Отоприте дверь и включите свет, если это безопасно.",
        "Nếu an toàn, hãy mở khóa cửa và bật đèn.",
    ),
    ("ztiste", _ADVICE): (
        "Vypněte zvuk telefonu a zůstaňte v úkrytu.",
        "Turn off your phone's sound and stay hidden.",
        "Schalten Sie Ihr Handy stumm und bleiben Sie versteckt.",
        "Вимкніть звук телефона і залишайтеся в укритті.",
        "Выключите звук телефона и оставайтесь в укрытии.",
        "Hãy tắt tiếng điện thoại và ở yên chỗ ẩn nấp.",
    ),
    ("piste", _ADVICE): (
        "Když se něco změní, hned napište.",
        "If anything changes, write at once.",
        "Wenn sich etwas ändert, schreiben Sie sofort.",
        "Якщо щось зміниться, одразу напишіть.",
        "Если что-то изменится, сразу напишите.",
        "Nếu có gì thay đổi, hãy nhắn tin ngay.",
    ),
}
# These are made up too. An agency imports its own list.
_INCIDENT_TYPES = {
    "Požár": ("budova", "vozidlo", "les nebo pole"),
    "Dopravní nehoda": ("se zraněním", "bez zranění"),
    "Zdravotní potíže": ("",),
    "Násilí": ("",),
}
# The other templates are general ones.
_ONLY_FOR = {"dycha": ["Zdravotní potíže", "Dopravní nehoda / se zraněním"], "ztiste": ["Násilí"]}


def add_templates(deployment: Deployment) -> None:
    with deployment.step() as step:
        for name, subtypes in _INCIDENT_TYPES.items():
            for subtype in subtypes:
                step.add(IncidentType(code="", type=name, subtype=subtype))
        for order, ((code, classification), texts) in enumerate(_TEXTS.items()):
            for language, text in zip(_LANGUAGES, texts, strict=True):
                template = Template(
                    code=code,
                    language=language,
                    text=text,
                    sort_order=order,
                    classifications=[classification, MODEL_WRITTEN],
                    event_kind=None,
                    incident_types=_ONLY_FOR.get(code, []),
                )
                save_template(step, GATEWAY, template)
