"""A node carries SMS whatever becomes of its standard error."""

import os
import re
from contextlib import ExitStack, suppress

import httpx
import pytest

from tests.support.rig import new_phone
from tests.support.waiting import eventually

pytestmark = pytest.mark.system


@pytest.mark.parametrize("stderr", ["full", "closed"])
def test_sms_go_on_in_both_directions_and_the_node_still_stops(start, tmp_path, stderr):
    pcr = start("PCR", workers=0, sources=False)
    os.mkfifo(pipe := tmp_path / "stderr")
    node = pcr.node = pcr.new_node()
    node.launcher = ["sh", "-c", f'exec "$@" 2>{pipe}', "sh"]
    with ExitStack() as stack:
        reader = stack.enter_context(os.fdopen(os.open(pipe, os.O_RDWR | os.O_NONBLOCK), "wb", 0))
        stack.enter_context(node)
        if stderr == "closed":
            reader.close()
        else:
            with suppress(BlockingIOError):
                while os.write(reader.fileno(), b"x"):
                    pass

        for phone in (new_phone() for _ in range(3)):
            pcr.text(phone, "Pomoc")
            assert len(pcr.sms_from(phone)) == 1
            assert pcr.reply(phone, "Jedeme", mno="O2") == 0
            assert len(pcr.on_phone(phone)) == 1
        if stderr == "closed":
            lost = re.compile(r'^izs_log_lines_lost_total{cause="failed"} [1-9]', re.MULTILINE)
            eventually(lambda: lost.search(httpx.get(f"{node.url}/metrics", trust_env=False).text))
        assert node.stop() == 0
