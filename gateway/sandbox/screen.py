"""What the demo and the sandbox say in the terminal while they stay up."""

import shlex
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

from rich.console import Console
from rich.text import Text

from gateway.common.errors import SetupError
from gateway.sandbox.actors import CLIENT_PASSWORD, client_name
from gateway.sandbox.interruption import Interruption
from gateway.sandbox.node_process import NodeProcess
from gateway.sandbox.stage import CONSOLE_USER, NO_LOGIN, Stage


def addresses(stage: Stage) -> dict[str, str]:
    url, agency = stage.actors.node_url, stage.actors.agency
    regional = f", or {client_name(116)} and the like" if agency.sessions else ""
    optional = "none needed; " * (stage.settings["client"][0]["name"] == NO_LOGIN)
    return {
        "Sandbox page": stage.page_url,
        "Desk": f"{url}/desk",
        "Console": f"{url}/console",
        "Console login": f"{CONSOLE_USER}, password {stage.console_password}",
        "WSDL": f"{url}/soap?wsdl",
        "SOAP login": f"{optional}{client_name(0)}{regional}, password {CLIENT_PASSWORD}",
    }


def command_line(command: str, config_path: Path) -> str:
    """Returns a line that works in another terminal, whatever its PATH and its folder."""
    script = Path(sys.executable).with_name("izs-gateway")
    program = [str(script)] if script.exists() else [sys.executable, "-P", "-m", "gateway"]
    return shlex.join([*program, *command.split(), "--config", str(config_path.absolute())])


def commands(node: NodeProcess) -> dict[str, str]:
    return {
        "Templates": "written by a language model; have them checked before use",
        "Try": command_line("status", node.config_path),
        "And": command_line("deliveries list", node.config_path),
        "Node's log": str(node.log_path),
    }


def stay_up(
    console: Console,
    lines: Mapping[str, str],
    interruption: Interruption,
    node: NodeProcess | None = None,
    meanwhile: Callable[[], None] = lambda: None,
) -> None:
    """Raises Interrupted, or SetupError if the node ends by itself."""
    console.print()
    for label, value in lines.items():
        # Never wrapped, so that an address can be clicked and a command copied.
        console.print(Text.assemble((f"  {label:<15}", "bold"), value), soft_wrap=True)
    console.print("\nRunning. Ctrl-C stops everything.", style="dim")
    while node is None or node.is_running:
        interruption.pause()
        meanwhile()
    raise SetupError(f"the node has stopped; its log ends:\n{node.log_tail()}")
