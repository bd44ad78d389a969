"""The gateway's operations for all agencies, and those for agencies with sessions."""

from gateway.common.errors import ErrorCode
from gateway.config.values import OPERATORS
from gateway.contracts.model import (
    BOOLEAN,
    INT,
    STRING,
    TIME,
    Field,
    Operation,
    Record,
    optional,
    repeated,
    required,
)
from gateway.contracts.ours.location import AML, DLOC, EPOS, REGION_CODES

INTRODUCTION = f"""\
The emergency SMS centre of agency {{agency}}, for {{numbers}}. A dispatch system calls this \
service to text a phone and to ask where it is. Incoming SMS, receipts and locations are pushed \
to the service that Dispatch.wsdl describes.

A request that breaks this schema gets a SOAP fault that names the element. A wrong value gets an \
ordinary result whose ErrrorCode (with three r) is not 0. An empty optional element counts as \
absent. Times are in UTC, and a time with no offset is read as UTC. Lists of values are strings, \
so that a new value breaks no generated client.

A client is recognised by HTTP Basic authentication, its network or its certificate, as agreed \
with those who run the gateway. It is either regional or national.

{REGION_CODES}"""

_MEANINGS = {
    ErrorCode.OK: "OK",
    ErrorCode.INVALID_PARAMETER: "A parameter is invalid; the description names it",
    ErrorCode.INTERVAL_OUT_OF_BOUNDS: "The interval is out of bounds",
    ErrorCode.REQUEST_ID_REUSED: "This requestId was used for another number or content",
    ErrorCode.ENDED: "The subscription or session has ended",
    ErrorCode.NO_SUCH_SESSION: "No such session",
    ErrorCode.NOT_YOURS: "It belongs to another region or client",
    ErrorCode.NOT_CONFIGURED: "That operator or source is not configured",
    ErrorCode.HANDSET_IDENTITY: "This is a handset identity (IMEI), not a phone number",
    ErrorCode.DLOC_TIMED_OUT: "DLOC timed out",
    ErrorCode.DLOC_FAILED: "DLOC failed",
    ErrorCode.DLOC_NO_POSITION: "DLOC has no position",
    ErrorCode.EPOS_TIMED_OUT: "EPOS timed out",
    ErrorCode.EPOS_FAILED: "EPOS failed",
    ErrorCode.NOT_STORED: "Not stored; try again or try another node",
    ErrorCode.TOO_MANY_REQUESTS: "Too many requests; try again later",
}


def result_with(
    name: str, doc: str, *fields: Field, codes: str = "As in OperationResult."
) -> Record:
    """A result: the outcome of the request, then what was asked for."""
    return Record(
        name,
        doc,
        required("RequestId", STRING, "The requestId of the request."),
        required("ErrrorCode", INT, codes),
        optional("ErrrorDescription", STRING, "What went wrong, for a person to read."),
        *fields,
    )


RESULT = result_with(
    "OperationResult",
    "The outcome of the request.",
    codes="\n".join(f"{code:<2}  {_MEANINGS[code]}" for code in ErrorCode),
)

REQUEST_ID = required("requestId", STRING, "Your identifier of this request, such as a GUID.")
PHONE_NUMBER = required(
    "phoneNumber",
    STRING,
    "The phone. +420601000001, 420601000001, 00420601000001 and 601000001 are one number, "
    "also with spaces. Foreign numbers need their country code.",
)
SESSION_ID = required("sessionId", STRING, "The session, as ReceiveSms named it.")
SMS_ID = required("smsId", STRING, "Your identifier of this SMS. Its status and receipts carry it.")

OPERATIONS = (
    Operation(
        "SendSms",
        "Stores an SMS and sends it to a phone. Code 0 means stored: SendSmsStatus later says "
        "whether the operator took it, and each fragment's receipt comes by ReceiveSms. It is safe "
        "to repeat: the same requestId with the same content answers 0 and sends nothing more, "
        "unless its status was 10: then it is sent again and gets a new status. With other content "
        "it answers 3.",
        REQUEST_ID,
        PHONE_NUMBER,
        required("text", STRING, "The text, not only white space. It is cut at 2,000 characters."),
        optional(
            "mno",
            STRING,
            "The operator to send by: O2, TMobile or Vodafone. PCR must give it. For the others it "
            "defaults to that of the number's last SMS, else to the default or the first operator.",
            *OPERATORS,
        ),
        SMS_ID,
        optional(
            "senderNumber",
            STRING,
            "The sender that the phone shows: a number of the agency, or a name that the gateway's "
            "configuration lists. Defaults to the number that the session's first SMS was sent to, "
            "else to the agency's first number.",
        ),
        optional(
            "sessionId",
            STRING,
            "ZZS and HZS: the session to write in. Without it the SMS joins the number's open "
            "session if you may write in that, and stands alone otherwise.",
        ),
        returns=RESULT,
    ),
    Operation(
        "LocalizationRequest",
        "Subscribes to the location data of a phone, or changes the interval of a subscription. "
        "The gateway asks DLOC and EPOS when the interval begins, unless it is over, and pushes "
        "what it has and what comes in the interval by ReceiveLocalization and ReceiveAml.",
        required(
            "requestId",
            STRING,
            "A new identifier opens a subscription. A known one, or the subscriptionId from "
            "ReceiveSms, changes that subscription.",
        ),
        PHONE_NUMBER,
        required("dtFrom", TIME, "Start of the interval: at most 1 hour back, or unchanged."),
        required("dtTo", TIME, "End of the interval: at most 3 hours ahead."),
        required(
            "requesterName",
            STRING,
            "The code of the centre that asks. For a national client it selects the destination.",
        ),
        optional(
            "smsId", STRING, "The smsId or fragmentId of the incoming SMS behind the request."
        ),
        returns=RESULT,
    ),
    Operation(
        "getLocalization",
        "Asks the sources now and waits for them, by default for up to 10 seconds. Set your "
        "time-out above that.",
        REQUEST_ID,
        PHONE_NUMBER,
        optional(
            "mno",
            STRING,
            "The operator to ask: O2, TMobile or Vodafone. If it is absent and no earlier SMS "
            "tells it, all are asked.",
            *OPERATORS,
        ),
        required("typDat", INT, "What to ask: 1 DLOC, 2 EPOS, 3 both.", "1", "2", "3"),
        returns=result_with(
            "LocalizationResult",
            "What the sources said. A failed source's section holds only its error, and the outer "
            "code is the first that is not 0: read both sections even then.",
            optional("DLOC", DLOC, "Absent if it was not asked for."),
            optional("EPOS", EPOS, "Absent if it was not asked for, or nobody is registered."),
        ),
    ),
    Operation(
        "getAml",
        "Reads the stored AML positions of a phone.",
        REQUEST_ID,
        PHONE_NUMBER,
        required("dtFrom", TIME, "Start of the interval."),
        required("dtTo", TIME, "End of the interval."),
        returns=result_with(
            "AmlResult",
            "The AML messages that arrived in the interval.",
            repeated("Aml", AML, "One for each message."),
        ),
    ),
)

ACCEPT_SESSION = Operation(
    "AcceptSession",
    "Says that a dispatcher has taken up the session. The sender gets the automatic reply for "
    "that, if one is configured.",
    REQUEST_ID,
    SESSION_ID,
    returns=RESULT,
)
END_SESSION = Operation(
    "EndSession",
    "Ends the session and its subscription. The number's next SMS opens a new one.",
    REQUEST_ID,
    SESSION_ID,
    returns=RESULT,
)
MOVE_SESSION = Operation(
    "MoveSession",
    "Hands the session to another region, which gets the whole conversation and all location "
    "data. From then on only that region may write in it.",
    REQUEST_ID,
    SESSION_ID,
    required("kodKraj", INT, "RÚIAN code of the region that takes over."),
    optional("endSession", BOOLEAN, "True ends the session after the handover. Default: false."),
    returns=RESULT,
)
