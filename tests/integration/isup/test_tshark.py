"""Our reading of the number parameters, against Wireshark's."""

import random
import struct
import subprocess

import pytest

from gateway.isup import call_back, decode_called, decode_calling
from tests.support.isup import number_parameter

pytestmark = pytest.mark.system

LINKTYPE_MTP3 = 141
NAMES = {
    "nature": {3: "national", 4: "international"},
    "plan": {1: "E.164"},
    "presentation": {0: "allowed", 1: "restricted", 2: "not available"},
    "screening": {1: "verified", 3: "network"},
}
FIELDS = [
    "isup.called",
    "isup.calling",
    "isup.called_party_nature_of_address_indicator",
    "isup.calling_party_nature_of_address_indicator",
    "isup.numbering_plan_indicator",
    "isup.inn_indicator",
    "isup.ni_indicator",
    "isup.address_presentation_restricted_indicator",
    "isup.screening_indicator",
]


def initial_address_message(called, calling):
    mtp3 = bytes([0x85, 1, 0x80, 0, 0])  # national ISUP, and a routing label
    fixed = bytes([1, 0, 0x01, 0, 0x60, 0x01, 0x0A, 0])  # circuit, type, mandatory indicators
    pointers = bytes([2, len(called) + 2])
    optional = bytes([0x0A, len(calling)]) + calling + b"\0"
    return mtp3 + fixed + pointers + bytes([len(called)]) + called + optional


def dissect(messages, path):
    header = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, LINKTYPE_MTP3)
    packets = (struct.pack("<IIII", 0, 0, len(each), len(each)) + each for each in messages)
    path.write_bytes(header + b"".join(packets))
    command = ["tshark", "-n", "-r", path, "-T", "fields", *(f"-e{name}" for name in FIELDS)]
    output = subprocess.run(command, capture_output=True, text=True, check=True, timeout=90).stdout
    return [line.split("\t") for line in output.splitlines()]


def random_number(rng, alphabet, second, end=""):
    digits = "".join(rng.choices(alphabet, k=rng.randint(1, 20))) + end
    return number_parameter(digits, nature=rng.choice([1, 2, 3, 4, 0x7E]), second=second)


def named(kind, code):
    return NAMES[kind].get(int(code), f"code {code}")


def test_numbers_are_read_as_tshark_reads_them(tmp_path):
    rng = random.Random(763)
    pairs = [
        (
            random_number(rng, "0123456789BCDE", second & 0xF0, end=rng.choice(["", "F"])),
            random_number(rng, "0123456789BC", second),
        )
        for second in range(256)
    ]
    rows = dissect([initial_address_message(*pair) for pair in pairs], tmp_path / "calls.pcap")

    for (called, calling), row in zip(pairs, rows, strict=True):
        to, by, to_nature, by_nature, plans, inn, incomplete, presentation, screening = row
        to_plan, by_plan = plans.split(",")
        assert vars(decode_called(called)) == {
            "digits": to.removesuffix("F"),
            "nature": named("nature", to_nature),
            "numbering_plan": named("plan", to_plan),
            "internal_network_number": inn in ("1", "True"),
        }
        assert vars(decode_calling(calling)) == {
            "digits": by,
            "nature": named("nature", by_nature),
            "numbering_plan": named("plan", by_plan),
            "incomplete": incomplete in ("1", "True"),
            "presentation": named("presentation", presentation),
            "screening": named("screening", screening),
        }


def test_tshark_reads_the_call_back_as_the_contract_words_it(tmp_path):
    rng = random.Random(112)
    callers = [random_number(rng, "0123456789BC", second) for second in range(256)]
    messages = [initial_address_message(call_back(each)[0], each) for each in callers]
    for to, by, to_nature, by_nature, *_ in dissect(messages, tmp_path / "callers.pcap"):
        assert (to, to_nature) == (by, by_nature)
    [row] = dissect([initial_address_message(*call_back(callers[0]))], tmp_path / "back.pcap")
    _, by, _, nature, plans, _, incomplete, presentation, screening = row
    assert (by, named("nature", nature), plans) == ("112", "national", "1,1")
    assert incomplete in ("0", "False")
    assert (named("presentation", presentation), named("screening", screening)) == (
        "allowed",
        "network",
    )
