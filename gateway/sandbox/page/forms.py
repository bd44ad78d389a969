"""What the page may ask for."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from gateway.config.values import Operator, RegionCode
from gateway.sms.numbers import parse_phone_number
from gateway.sms.text import xml_safe
from gateway.store.tables import SessionKind

# Above the gateway's own limit, so that one can watch it cut a text.
MAX_TYPED = 3000

PhoneNumber = Annotated[str, AfterValidator(parse_phone_number)]
Typed = Annotated[str, Field(min_length=1, max_length=MAX_TYPED)]


class Form(BaseModel):
    model_config = ConfigDict(extra="forbid")


class SmsForm(Form):
    phone: PhoneNumber
    text: Typed
    operator: Operator
    to: str
    place: RegionCode | None = None
    in_vzorov: bool = False  # This is the made-up town that has addresses.
    aml: bool = False
    aml_https: bool = False
    epos: bool = False


class ReplyForm(Form):
    phone: PhoneNumber
    text: Annotated[Typed, AfterValidator(xml_safe)]


class SessionForm(Form):
    phone: PhoneNumber
    operation: Literal["AcceptSession", "MoveSession", "EndSession"]
    region: RegionCode | None = None
    kind: SessionKind | None = None


class FaultForm(Form):
    name: str
    position: str
