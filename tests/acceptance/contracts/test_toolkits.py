"""WSDL files that Mono's ASMX and JAX-WS publish, against their servers and generated clients."""

import re
import shutil
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest

from gateway.common.resources import WSDL_DIR
from gateway.sandbox import town
from gateway.sandbox.node_process import free_port
from tests.support.desk import AtDesk, with_desks
from tests.support.incidents import Chat, point
from tests.support.police import Vendor, converse
from tests.support.rig import run_command
from tests.support.sessions import BRNO
from tests.support.toolkits import CLASS_PATH, ENVIRONMENT, JAVA, build_java, run
from tests.support.waiting import eventually

pytestmark = [pytest.mark.system, pytest.mark.timeout(600), pytest.mark.all_operators]

HERE = Path(__file__).parent


@contextmanager
def serving(folder, *command):
    """Gives a function that reads what the server has taken."""
    (taken := folder / "taken").touch()
    environment = ENVIRONMENT | {"TAKEN": str(taken), "TMPDIR": str(folder)}
    with subprocess.Popen(command, cwd=folder, env=environment) as process:
        try:
            yield lambda: [line.split("|") for line in taken.read_text("utf-8").splitlines()]
        finally:
            process.kill()


def download(url, folder):
    """As a person would: each file as it is, under any name."""

    def fetch(address):
        with suppress(httpx.ConnectError, httpx.HTTPStatusError):
            return httpx.get(address, trust_env=False, timeout=120).raise_for_status().text

    folder.mkdir()
    wsdl = eventually(lambda: fetch(f"{url}?wsdl"), timeout=60)
    (folder / "service.wsdl").write_text(wsdl, "utf-8")
    for number, location in enumerate(re.findall(r'schemaLocation="(.*?)"', wsdl)):
        (folder / f"saved-{number}.xsd").write_text(fetch(location), "utf-8")
    return folder / "service.wsdl"


@contextmanager
def asmx(folder):
    (folder / "bin").mkdir()
    libraries = "-r:System.Web.Services"
    run(folder, "mcs", "-t:library", libraries, "-out:bin/Services.dll", HERE / "asmx/Services.cs")
    run(folder, "mcs", "-r:System.Web", "-out:bin/Host.exe", HERE / "asmx/Host.cs")
    for name in ("Jitka", "Centrum"):
        (folder / f"{name}.asmx").write_text(f'<%@ WebService Class="{name}" %>')

    def client(url, *arguments):
        run(folder, "wsdl", "-out:Proxy.cs", f"{url}?wsdl")
        run(folder, "mcs", libraries, "-out:Client.exe", HERE / "asmx/Client.cs", "Proxy.cs")
        return run(folder, "mono", "Client.exe", url, *arguments).splitlines()

    base = f"http://127.0.0.1:{free_port()}/"
    with serving(folder, "mono", "bin/Host.exe", base) as taken:
        theirs, ours = f"{base}Jitka.asmx", f"{base}Centrum.asmx"
        files = download(theirs, folder / "theirs"), download(ours, folder / "ours")
        yield Vendor(theirs, *files, taken, client)


@contextmanager
def jax_ws(folder, style):
    run(folder, "javac", "-cp", CLASS_PATH, "-d", ".", HERE / "jaxws/Services.java")
    # Debian's JAX-WS cannot make the wrapper classes at run time.
    for name in ("Jitka", "Centrum"):
        run(folder, "wsgen", "-cp", CLASS_PATH, f"police.Services${name}")

    def client(url, *arguments):
        build_java(folder, f"{url}?wsdl", "centre", HERE / "jaxws/Client.java")
        return run(folder, *JAVA, "Client", url, *arguments).splitlines()

    base = f"http://127.0.0.1:{free_port()}"
    with serving(folder, *JAVA, "police.Services", base, style) as taken:
        theirs = download(f"{base}/Jitka", folder / "theirs")
        ours = download(f"{base}/Centrum", folder / "ours")
        yield Vendor(f"{base}/Jitka", theirs, ours, taken, client)


@pytest.mark.parametrize("toolkit", ["asmx", "plain", "modern"])
def test_the_police_conversation_goes_through(toolkit, start, tmp_path):
    with asmx(tmp_path) if toolkit == "asmx" else jax_ws(tmp_path, toolkit) as vendor:
        converse(start("PCR", real=True, **vendor.settings), vendor)

        options = "--agency", "PCR", "--wsdl", vendor.their_wsdl, "--timeout", "60"
        done = run_command("conformance", vendor.url, *options)
        assert done.returncode == 0, done.stdout + done.stderr


RESCUE_NAMES = {
    "ReceiveIncident": "prijmiUdalost", "incidentId": "idUdalosti", "publicId": "cislo",
    "whatHappened": "coSeStalo", "place": "misto", "label": "popis", "lat": "sirka", "lon": "delka",
    "service": "slozka", "note": "poznamka", "cancelled": "storno",
    "HZS": "HASICI", "ZZS": "ZACHRANKA", "PCR": "POLICIE",
}  # fmt: skip


@pytest.mark.parametrize("names", ["ours", "theirs"])
def test_a_jax_ws_service_takes_an_incident(names, start, tmp_path):
    if names == "ours":
        wsdl = shutil.copy(WSDL_DIR / "Dispatch.3.wsdl", tmp_path)
        build_java(tmp_path, wsdl, "dispatch", HERE / "jaxws/Generated.java")
    else:
        run(tmp_path, "javac", "-cp", CLASS_PATH, "-d", ".", HERE / "jaxws/Vyjezdy.java")
        run(tmp_path, "wsgen", "-cp", CLASS_PATH, "rescue.Vyjezdy")
    url = f"http://127.0.0.1:{free_port()}/incidents"
    main = "Generated" if names == "ours" else "rescue.Vyjezdy"
    with serving(tmp_path, *JAVA, main, url) as taken:
        service = {"agency": "ZZS", "urls": [url], "telephone": "+420500000155"}
        wsdl, options = download(url, tmp_path / "theirs"), []
        if names == "theirs":
            service |= {"wsdl": str(wsdl), "rename": RESCUE_NAMES}
            options = ["--wsdl", wsdl, *(f"--rename={a}={b}" for a, b in RESCUE_NAMES.items())]
        rig = start("HZS", service=[service], delivery={"timeout": 60}, **with_desks(BRNO))
        chat = Chat(rig, AtDesk(rig, "jana")).pass_on(event="Pád <&> 🚑", services="ZZS")
        chat.pass_on(point=point()).do("cancel")
        rig.settle()
        lat = str(town.VZOROV.lat)
        assert taken() == [
            ["HZS-1001", "1", "SMS: Pád <&> 🚑", "", "ZZS", "false"],
            ["HZS-1001", "2", "SMS: Pád <&> 🚑", lat, "ZZS", "false"],
            ["HZS-1001", "3", "SMS: Pád <&> 🚑", lat, "ZZS", "true"],
        ]
        assert "has taken it" in chat.strip
        done = run_command("conformance", url, "--service", "--timeout", "60", *options)
        assert (done.returncode, "passed: 5" in done.stdout) == (0, True), done.stdout + done.stderr
