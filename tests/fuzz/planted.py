"""Shows that each target can find a fault: python -m tests.fuzz.planted [SECONDS]

Each fault is planted in a copy of the code. The exit status is 1 if one was not found.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PROJECT = Path(__file__).parents[2]

# The file, a guard in it, and what takes its place. No seed needs the guard.
FAULTS = {
    "framing": ("smpp/connection.py", "not HEADER.size <= length <= MAX_PDU_BYTES", "not length"),
    "pdu": ("smpp/inbound.py", "except DamagedBody as", "except KeyError as"),
    "header": ("sms/headers.py", "data[0] >= len(data)", "False"),
    "receipt": ("smpp/receipts.py", "except (OverflowError, ValueError)", "except KeyError"),
    "reply": ("http_client/errors.py", "except httpx.DecodingError", "except KeyError"),
    "envelope": ("contracts/parsing.py", "except UnicodeDecodeError as", "except KeyError as"),
    "container": ("connector/messages.py", "suppress(OverflowError, ValueError)", "suppress()"),
    "aml": ("geo/aml.py", "with suppress(ValueError):", "with suppress():"),
    "form": (
        "geo/aml_form.py",
        'xml_safe(self._fields.get(name, ""))',
        'self._fields.get(name, "")',
    ),
    "dloc": ("sources/mlp.py", "if metres > MAX_METRES:", "if False:"),
    "epos": ("sources/epos.py", "with suppress(ValueError):", "with suppress():"),
    "coordinates": ("geo/positions.py", "abs(lat) > 90", "False"),
    "signalling": ("isup/octets.py", "not set(pair) <= set(string.hexdigits)", "False"),
    "boundaries": ("boundaries/arcgis.py", "TypeError, ValueError, ", ""),
    "table": ("addresses/own_points.py", "except ValueError as", "except KeyError as"),
    "register": ("addresses/ruian.py", " and len(text) < 10", ""),
    "address": ("addresses/words.py", "(?P<number>[0-9]{1,9})", "(?P<number>[0-9]+)"),
    "setting": ("config/on_screen.py", "if each.strip()]", "]"),
    "wsdl": ("contracts/theirs/loading.py", "except Exception as", "except KeyError as"),
}


def is_found(target, seconds):
    name, guard, fault = FAULTS[target]
    with tempfile.TemporaryDirectory() as copy:
        for folder in ("gateway", "tests", "wsdl", "xsd", "sql"):
            shutil.copytree(PROJECT / folder, Path(copy, folder))
        path = Path(copy, "gateway", name)
        path.write_text(path.read_text().replace(guard, fault))
        command = [sys.executable, "-m", "tests.fuzz", target, f"--seconds={seconds}"]
        subprocess.run(command, cwd=copy, capture_output=True)
        return any(Path(copy, "build/fuzz").glob(f"{target}-*"))


if __name__ == "__main__":
    missed = []
    for target in FAULTS:
        started = time.monotonic()
        found = is_found(target, sys.argv[1] if sys.argv[1:] else 60)
        missed += [target] * (not found)
        print(f"{target:12} {'found' if found else 'MISSED'} {time.monotonic() - started:.0f} s")
    sys.exit(bool(missed))
