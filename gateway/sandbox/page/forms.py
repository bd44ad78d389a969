"""What the page and a vendor's tests may ask for."""

from typing import Annotated, Literal, Self

from flask import abort, request
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from gateway.common.agencies import Agency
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

    @classmethod
    def of_request(cls) -> Self:
        # A browser sends JSON to another origin only if that origin agrees, and we never do.
        if not request.is_json:
            abort(415, "send application/json")
        return cls.model_validate_json(request.get_data())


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


class PositionForm(Form):
    position: str


class FaultForm(PositionForm):
    name: str


class PhoneForm(Form):
    operator: Operator = "O2"
    region: RegionCode | None = None
    lat: float | None = Field(None, ge=-90, le=90)
    lon: float | None = Field(None, ge=-180, le=180)
    registered: bool = False

    @model_validator(mode="after")
    def _has_whole_position(self) -> Self:
        if (self.lat is None) != (self.lon is None):
            raise ValueError("give both lat and lon, or neither")
        return self


class TextForm(Form):
    text: Typed
    to: str | None = None
    aml: bool = False


def check_receiver(number: str | None, agency: Agency) -> None:
    if number is not None and number not in agency.numbers:
        abort(400, f"to: must be {' or '.join(agency.numbers)}")
