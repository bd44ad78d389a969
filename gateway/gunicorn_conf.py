"""Runs a whole node under a gunicorn of one's own: `gunicorn -c python:gateway.gunicorn_conf`.

IZS_GATEWAY_CONFIG names the configuration. gunicorn takes this module's names as its settings.
"""

import os
from pathlib import Path

from gateway.config import CONFIG_VARIABLE, load_config
from gateway.node.gunicorn_settings import settings_for
from gateway.node.worker_child import WorkerChild

_config = load_config()
_worker = WorkerChild(_config, Path(os.environ[CONFIG_VARIABLE]).absolute())

globals().update(settings_for(_config))
bind = str(_config.soap.listen)
wsgi_app = f"{__name__}:application"

application = _worker.application
when_ready = _worker.when_ready
on_reload = _worker.on_reload
on_exit = _worker.on_exit
