"""The gateway's operations for 112 alone."""

from gateway.config.values import OPERATORS
from gateway.contracts.model import (
    BOOLEAN,
    DOUBLE,
    INT,
    STRING,
    TIME,
    Operation,
    Record,
    added_in,
    optional,
    repeated,
    required,
)
from gateway.contracts.ours import centre, incident
from gateway.contracts.ours.centre import (
    PHONE_NUMBER,
    REQUEST_ID,
    RESULT,
    SESSION_ID,
    SMS_ID,
    result_with,
)
from gateway.contracts.ours.location import LINEAR_RING

_LEVEL = required("level", INT, "1: its SMS are passed on, flagged. 2: they are only stored.")
_DISPATCHER = required("dispatcher", STRING, "Who makes the change, for the audit record.")
_REASON = optional("reason", STRING, "Why the number is listed.")

_ENTRY = Record(
    "BlacklistEntry",
    "A listed number.",
    required("phoneNumber", STRING, "The number, as +420601000001."),
    _LEVEL,
    optional("kodKraj", INT, "RÚIAN code of the region that listed it."),
    required("dispatcher", STRING, "Who listed it."),
    _REASON,
    required("listedAt", TIME, "When it was listed."),
)
_TEMPLATE = Record(
    "SmsTemplate",
    "A prepared text in one language.",
    required("code", STRING, "Identifies the template in all its languages."),
    required("language", STRING, "The language of this text, such as cs."),
    required("text", STRING, "The text, with each parameter written as {name}."),
    required("order", INT, "Its place in the list shown to a dispatcher."),
    repeated("classification", STRING, "The classifications that it suits."),
    optional("eventKind", STRING, "The kind of event that it suits."),
    repeated("parameter", STRING, "The names of its parameters."),
    required("used", BOOLEAN, "Whether it was already sent in the session that was named."),
)
_PARAMETER = Record(
    "TemplateParameter",
    "The value for one parameter of a template.",
    required("name", STRING, "The parameter's name, without braces."),
    required("value", STRING, "The text to put in its place."),
)
_SESSION = Record(
    "SmsSession",
    "The conversation with one phone.",
    required("sessionId", STRING, "Identifies the session."),
    required("phoneNumber", STRING, "The phone, as +420601000001."),
    required("mno", STRING, "Its operator: O2, TMobile or Vodafone.", *OPERATORS),
    required("receiverNumber", STRING, "The emergency number that it texted."),
    required(
        "state",
        STRING,
        "LOCATING (its region is being chosen), HELD (it waits for a free dispatcher), OPEN or "
        "ENDED.",
    ),
    optional("kodKraj", INT, "RÚIAN code of the region that has the session."),
    optional("zdrojKraje", STRING, "What chose the region, as in ReceiveSms."),
    required("openedAt", TIME, "When the session began."),
    optional("blacklist", INT, "The number's level on the blacklist, if it is listed."),
    optional(
        "watchdog",
        STRING,
        "DISPATCHER_SILENT if an answer has been owed too long, SENDER_SILENT if the sender has "
        "been silent too long.",
    ),
)
_MESSAGE = Record(
    "ConversationMessage",
    "One SMS of a conversation.",
    required("typ", STRING, "Sms from the phone, or Odchozi to it."),
    required("smsId", STRING, "Identifies the SMS."),
    required("text", STRING, "Its text."),
    required("time", TIME, "When the gateway got it."),
    optional("state", STRING, "Odchozi only: PENDING, SENT, DELIVERED, UNDELIVERED or FAILED."),
    optional("deliveredAt", TIME, "Odchozi only: when the last of its fragments was delivered."),
)

END_SESSION = Operation(
    centre.END_SESSION.name,
    centre.END_SESSION.request.doc,
    *centre.END_SESSION.request.fields.values(),
    optional("kind", STRING, "What it was: EMERGENCY, INFORMATION, MALICIOUS or CANCELLED."),
    returns=RESULT,
)

OPERATIONS = (
    Operation(
        "AddToBlacklist",
        "Lists a number for both 112 and 150. Only a number with a session that ended as "
        "MALICIOUS can be listed; any other gets code 1. Listing sends nothing to the phone.",
        REQUEST_ID,
        PHONE_NUMBER,
        _LEVEL,
        _DISPATCHER,
        _REASON,
        returns=RESULT,
    ),
    Operation(
        "RemoveFromBlacklist",
        "Takes a number off the blacklist.",
        REQUEST_ID,
        PHONE_NUMBER,
        _DISPATCHER,
        returns=RESULT,
    ),
    Operation(
        "getBlacklist",
        "Reads the blacklist.",
        REQUEST_ID,
        optional("phoneNumber", STRING, "Only this number. Default: all."),
        returns=result_with(
            "BlacklistResult",
            "The listed numbers.",
            repeated("Entry", _ENTRY, "One for each number."),
        ),
    ),
    Operation(
        "getTemplates",
        "Reads the prepared texts.",
        REQUEST_ID,
        optional("sessionId", STRING, "Marks the templates already used in this session."),
        optional("language", STRING, "Only this language, such as cs."),
        returns=result_with(
            "TemplatesResult",
            "The prepared texts.",
            repeated("Template", _TEMPLATE, "One for each code and language."),
        ),
    ),
    Operation(
        "SendTemplate",
        "Fills in a template and sends it in a session, as SendSms would.",
        REQUEST_ID,
        SESSION_ID,
        SMS_ID,
        required("code", STRING, "The template."),
        optional("language", STRING, "The language to send it in. Default: cs."),
        repeated("parameter", _PARAMETER, "A value for each parameter of the template."),
        returns=RESULT,
    ),
    Operation(
        "SetActiveDispatchers",
        "Reports how many dispatchers are at work, which limits the open sessions. A regional "
        "client reports its region's, a national client the whole country's. A report lapses, by "
        "default after 5 minutes, so repeat it. With no fresh report there is no limit.",
        REQUEST_ID,
        required("count", INT, "The number of active dispatchers."),
        returns=RESULT,
    ),
    Operation(
        "AnnounceCall",
        "Says that a region has taken a voice call from the number. That region may then read the "
        "number's conversation, and an SMS that follows the call goes to it.",
        REQUEST_ID,
        PHONE_NUMBER,
        optional("kodKraj", INT, "RÚIAN code of the region. Default: the client's region."),
        *added_in(
            3,
            optional(
                "dispatcher",
                STRING,
                "The login or the extension of the desk's user who has the call. They then count "
                "as on a call, and get the number's SMS. Their region serves if kodKraj has none.",
            ),
            optional("mno", STRING, "The operator that carries the call.", *OPERATORS),
            optional("lat", DOUBLE, "WGS 84 latitude of the centre of the call's area."),
            optional("lon", DOUBLE, "Its longitude."),
            optional("radius", DOUBLE, "Its radius in metres."),
        ),
        returns=RESULT,
    ),
    Operation(
        "getSessions",
        "Reads your open sessions.",
        REQUEST_ID,
        returns=result_with(
            "SessionsResult",
            "The open sessions.",
            repeated("Session", _SESSION, "One for each session."),
        ),
    ),
    Operation(
        "getConversation",
        "Reads the latest session of a number, with what others wrote to it meanwhile. Reading "
        "gives no right to write in it.",
        REQUEST_ID,
        PHONE_NUMBER,
        optional(
            "since",
            TIME,
            "Gives instead every SMS of the number since then that you may read, across sessions "
            "and with one-off SMS: at most the newest 1,000, of the last 50 sessions.",
        ),
        returns=result_with(
            "ConversationResult",
            "The session and its SMS.",
            optional("Session", _SESSION, "The number's latest session, if you may read it."),
            repeated("Message", _MESSAGE, "The SMS of both directions, oldest first."),
        ),
    ),
    Operation(
        "getSearchArea",
        "Gives one area to search: an octagon around all the locations of a session.",
        REQUEST_ID,
        SESSION_ID,
        returns=result_with(
            "SearchAreaResult",
            "The area to search.",
            optional("LinearRing", LINEAR_RING, "Absent if the session has no location."),
        ),
    ),
    Operation(
        "SetIncident",
        "Tells the gateway what you have made of a session, also after its end, so that the "
        "incident is in the reports. It passes nothing on. Each call replaces the one before.",
        REQUEST_ID,
        SESSION_ID,
        optional("incidentId", STRING, "Your identifier of the incident."),
        optional("publicId", STRING, "The name by which people know it. Default: incidentId."),
        optional("verze", INT, "Its version. A call with a lower one than before is dropped."),
        optional("createdAt", TIME, "When it was created. Default: the first call's time."),
        *incident.CONTENT,
        returns=RESULT,
        since=3,
    ),
    Operation(
        "EndCall",
        "Says that your region's voice call from the number has ended. Its dispatcher is free, and "
        "an SMS from the number rings for the whole region.",
        REQUEST_ID,
        PHONE_NUMBER,
        returns=RESULT,
        since=3,
    ),
    Operation(
        "SetDispatcherState",
        "Says whether a user of the desk is on a voice call, and so is to be offered nothing. That "
        "lapses, by default after 15 minutes, so repeat it during a long call.",
        REQUEST_ID,
        required("dispatcher", STRING, "The user's login or extension."),
        required("onCall", BOOLEAN, "Whether they are on a call."),
        returns=RESULT,
        since=3,
    ),
)
