"""The web half, for `gunicorn gateway.wsgi:application`. IZS_GATEWAY_CONFIG names its settings."""

import sys

from gateway.common.errors import SetupError
from gateway.config import load_config
from gateway.web.hosting import host_app

# Tells gunicorn to stop rather than start this worker again and again.
_BOOT_ERROR = 3


try:
    application = host_app(load_config(), has_worker=False)
except SetupError as error:
    print(error, file=sys.stderr)
    sys.exit(_BOOT_ERROR)
