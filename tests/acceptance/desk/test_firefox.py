"""The desk in Debian's Firefox ESR."""

import pytest

from tests.support.conversation import answer_and_end, open_desk, take_an_sms
from tests.support.desk import with_desks
from tests.support.sessions import BRNO
from tests.support.windows import firefox_window

pytestmark = [
    pytest.mark.system,
    pytest.mark.timeout(400),
    pytest.mark.filterwarnings("ignore:.telnetlib. is deprecated"),
]


def test_the_main_conversation(start, tmp_path):
    rig = start("ZZS", real=True, **with_desks(BRNO))
    with firefox_window(tmp_path) as window:
        open_desk(window, rig.node.url)
        phone = take_an_sms(window, rig)
        answer_and_end(window, rig, phone)
