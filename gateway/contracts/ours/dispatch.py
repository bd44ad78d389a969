"""The service that a dispatch system offers and the gateway calls."""

from dataclasses import replace

from gateway.config.values import OPERATORS
from gateway.contracts.model import (
    BOOLEAN,
    INT,
    STRING,
    TIME,
    Contract,
    Operation,
    Record,
    optional,
    repeated,
    required,
)
from gateway.contracts.ours import incident
from gateway.contracts.ours.location import AML, DLOC, EPOS, REGION_CODES

_INTRODUCTION = f"""\
The service that a dispatch system implements. The emergency SMS centre calls it with incoming \
SMS, the status and receipts of outgoing ones, and location data.

Store an item before you answer, and answer within the agreed time (5 seconds by default). Only \
HTTP 200 with the operation's own response and ErrrorCode 0, or true, counts as taken. After \
anything else the gateway calls the next address and later offers the item again. So an item can \
come twice: it keeps its requestId or Id, by which you can drop the repeat and answer that you \
took it.

Times are in UTC. Lists of values are strings, so that a new value breaks no generated code.

{REGION_CODES}"""

_RESULT = Record(
    "OperationResult",
    "Whether the dispatch system took the item.",
    required("RequestId", STRING, "The requestId of the request."),
    required("ErrrorCode", INT, "0 if it was taken. After any other code it is sent again."),
    optional("ErrrorDescription", STRING, "What went wrong. The gateway does not record it."),
)
_LOCATED_PHONE = (
    required(
        "RequestId",
        STRING,
        "The subscription: the requestId of LocalizationRequest, or the subscriptionId of "
        "ReceiveSms.",
    ),
    required("Id", STRING, "Identifies this item. A repeat has the same."),
    required("PhoneNumber", STRING, "The phone, as +420601000001."),
)
_LOCALIZATION = Record(
    "IncomingLocalization",
    "One source's answer for one subscription.",
    *_LOCATED_PHONE,
    optional("DLOC", DLOC, "The mobile network's location."),
    optional("EPOS", EPOS, "The entry in the register of people with disabilities."),
)
_AML = Record(
    "IncomingAml",
    "One AML message for one subscription.",
    *_LOCATED_PHONE,
    required("Aml", AML, "The handset's position."),
)

_RECEIVE_SMS = Operation(
    "ReceiveSms",
    "Hands over an SMS or a delivery receipt. PCR gets each fragment of a long SMS at once and "
    "joins them itself. ZZS and HZS get the whole SMS, with a placeholder for a fragment that did "
    "not come in time.",
    required(
        "requestId",
        STRING,
        "Identifies this item. A repeat has the same. PCR: that of an SMS's first call also names "
        "the subscription that brings its location.",
    ),
    required("fragmentId", STRING, "The gateway's identifier of the fragment."),
    required(
        "text",
        STRING,
        "The text, which may be empty. It is cut at 2,000 characters, and a character that XML "
        "cannot carry becomes U+FFFD.",
    ),
    required(
        "phoneNumber",
        STRING,
        "The phone, as +420601000001. A sender that is no phone number is passed on as it came.",
    ),
    required("mno", STRING, "The operator: O2, TMobile or Vodafone.", *OPERATORS),
    required("pocetFragmentu", INT, "How many fragments the SMS has."),
    required("cisloFragmentu", INT, "Which fragment this is, from 1. It is 0 for a joined SMS."),
    required("receiverNumber", STRING, "The agency's number in this conversation, such as 158."),
    required(
        "smsId",
        STRING,
        "Identifies the SMS; all its fragments and versions share it. In a receipt, the smsId "
        "that you gave to SendSms.",
    ),
    required(
        "typ",
        STRING,
        "Sms (from the phone), Dorucenka (the receipt of one fragment that you sent), or Odchozi "
        "(a dispatcher's earlier SMS, in the history of a moved session).",
        *("Sms", "Dorucenka", "Odchozi"),
    ),
    required("casPrijeti", TIME, "When the gateway got it."),
    optional("casOdeslani", TIME, "When it was sent, if the operator says."),
    optional("subscriptionId", STRING, "The automatic subscription that brings its location."),
    optional("sessionId", STRING, "ZZS and HZS: the session that it belongs to."),
    optional("kodKraj", INT, "RÚIAN code of the session's region."),
    optional(
        "zdrojKraje",
        STRING,
        "What chose the region: AML, DLOC, EPOS, ROUND_ROBIN, DEFAULT, MOVE, CALL or FALLBACK.",
    ),
    optional(
        "verze",
        INT,
        "The version of a joined SMS, from 1. A late fragment brings the whole SMS again under "
        "the same smsId, with a higher version and a new requestId.",
    ),
    repeated("chybejiciFragment", INT, "The numbers of the fragments that are missing."),
    optional("blacklist", INT, "HZS: the sender's level on the blacklist, if it is listed."),
    optional("smsIdTctv", STRING, "In a receipt: the gateway's identifier, as in SendSmsStatus."),
    optional(
        "stavDoruceni",
        STRING,
        "In a receipt: DELIVRD, UNDELIV, EXPIRED or another state. With Odchozi the same, or "
        "PENDING, SENT or FAILED while there is no receipt.",
    ),
    optional("casDoruceni", TIME, "When the fragment, or the Odchozi, reached that state."),
    returns=_RESULT,
)
_SEND_SMS_STATUS = Operation(
    "SendSmsStatus",
    "Says whether the operator took an SMS that you sent. That is not yet delivery to the phone.",
    required("requestId", STRING, "The requestId of the SendSms."),
    required("smsId", STRING, "The smsId of the SendSms."),
    required("smsIdTctv", STRING, "The gateway's identifier of the SMS."),
    required("pocetFragmentu", INT, "How many fragments it has. Each gets its own receipt."),
    required(
        "status", INT, "1: the operator took every fragment. 10: it could not be sent.", "1", "10"
    ),
    required("statusTime", TIME, "When that became known."),
    optional("error", STRING, "With status 10: the cause."),
    returns=_RESULT,
)
_RECEIVE_LOCALIZATION = Operation(
    "ReceiveLocalization",
    "Hands over answers of DLOC and EPOS, each as soon as it is there.",
    required(
        "incominglocalization",
        Record(
            "ArrayOfIncomingLocalization",
            "A list of answers.",
            repeated("IncomingLocalization", _LOCALIZATION, "One answer."),
        ),
        "The answers.",
    ),
    returns=BOOLEAN,
)
_RECEIVE_AML = Operation(
    "ReceiveAml",
    "Hands over positions that handsets sent.",
    required(
        "incomingaml",
        Record(
            "ArrayOfIncomingAml",
            "A list of positions.",
            repeated("IncomingAml", _AML, "One position."),
        ),
        "The positions.",
    ),
    returns=BOOLEAN,
)
_ITEM_ID = required("requestId", STRING, "Identifies this item. A repeat has the same.")
_RECEIVE_INCIDENT = Operation(
    "ReceiveIncident",
    "Hands over what a dispatcher at the gateway's desk has found out. A responding service needs "
    "no other operation. A dispatch system gets it with a conversation that is handed to it, and "
    "the services that it names have then been sent it too. Each version is whole, and replaces "
    "the earlier ones, of which you may have got none.",
    _ITEM_ID,
    required("incidentId", STRING, "Identifies the incident; all its versions share it."),
    required("publicId", STRING, "The short name by which people know it, such as HZS-1042."),
    required("verze", INT, "The version, from 1. Drop one below the highest that you have."),
    required("createdAt", TIME, "When the dispatcher began to note it."),
    optional("phoneNumber", STRING, "The phone that reported it, unless it has no number."),
    optional("sessionId", STRING, "ZZS and HZS: the session of that conversation."),
    *incident.CONTENT,
    returns=_RESULT,
    since=3,
)
_RECEIVE_SESSION_STATE = Operation(
    "ReceiveSessionState",
    "Says that your region has lost a session by anything but its own call. It can overtake an "
    "SMS of that session, so take it even for a sessionId that you do not know.",
    _ITEM_ID,
    required("sessionId", STRING, "The session."),
    required(
        "state",
        STRING,
        "ENDED, MOVED (to another region) or TAKEN_AT_DESK (the gateway's own desk has it).",
        *("ENDED", "MOVED", "TAKEN_AT_DESK"),
    ),
    optional("kodKraj", INT, "MOVED: RÚIAN code of the region that has it now, if it is one."),
    required(
        "reason",
        STRING,
        "ENDED: TIMEOUT, SUPERVISOR, HANDLED or DISPATCH. MOVED: MOVE or FALLBACK. "
        "TAKEN_AT_DESK: UNATTENDED.",
    ),
    returns=_RESULT,
    since=3,
)

CONTRACT = Contract(
    "Dispatch",
    "urn:izs:dispatch:1",
    _INTRODUCTION,
    (
        _RECEIVE_SMS,
        _SEND_SMS_STATUS,
        _RECEIVE_LOCALIZATION,
        _RECEIVE_AML,
        _RECEIVE_INCIDENT,
        _RECEIVE_SESSION_STATE,
    ),
)
# A responding service implements this part of it.
FOR_SERVICES = replace(CONTRACT, operations=(_RECEIVE_INCIDENT,))
