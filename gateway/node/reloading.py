"""Takes up a changed configuration on SIGHUP: in both halves, or in neither."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import structlog

from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable, SetupError
from gateway.config import Config, load_config
from gateway.config.changes import without_restart
from gateway.config.overlaying import as_far_as_they_fit
from gateway.node.web_half import WebHalf
from gateway.worker import Worker

log = structlog.get_logger()


class Reloader:
    def __init__(
        self, path: Path, deployment: Deployment, worker: Worker | None, web: WebHalf | None
    ) -> None:
        self._path = path.absolute()
        self._deployment = deployment
        self._worker = worker
        self._web = web

    def run(self, wait_for_reload: Callable[[], None]) -> None:
        while True:
            wait_for_reload()
            problem = self._try()
            if self._worker:
                self._worker.report_reload(problem)

    def _try(self) -> str | None:
        """Reloads, and returns what keeps the node from running the file as it stands."""
        try:
            kept = self._reload()
        except SetupError as error:
            log.error("reload_failed", cause=str(error))
            return f"nothing was changed: {error}"
        except Exception as error:
            log.exception("reload_failed")
            return f"nothing was changed: internal error ({type(error).__name__})"
        write = log.warning if kept else log.info
        write("reloaded", configuration=self._deployment.config.digest, needs_restart=kept or None)
        return f"a restart is needed for {', '.join(kept)}" if kept else None

    def _reload(self) -> list[str]:
        config, kept = without_restart(self._deployment.overlay.file, load_config(self._path))
        self._check_settings_fit(config)
        renewed = Deployment(config, self._deployment.database)
        switch_worker = self._worker.prepare(config) if self._worker else None
        if self._web:
            self._web.start(config)
        self._deployment.overlay.use_file(config)
        self._deployment.diacritics = renewed.diacritics
        if switch_worker:
            switch_worker()
        return kept

    def _check_settings_fit(self, file: Config) -> None:
        """Without the database, the file is checked against the settings that were last read."""
        overlay = self._deployment.overlay
        overlay.expire()
        with suppress(DatabaseUnavailable), self._deployment.step(durable=False):
            pass
        _, clashes = as_far_as_they_fit(file, overlay.values)
        if new := [why for key, why in clashes.items() if key not in overlay.clashes]:
            raise SetupError(
                f"{self._path.name} clashes with what is set on screen: {'; '.join(new)}. "
                "Change the file, or run `izs-gateway settings reset KEY`"
            )
