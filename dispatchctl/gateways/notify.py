"""Mail, push and chat through Apprise."""

import threading
import time
from urllib.parse import quote

import apprise

from dispatchctl.config.gateways import Notify
from dispatchctl.gateways.base import Gateway, Page, Unavailable


class NotifyGateway(Gateway):
    def __init__(self, settings: Notify) -> None:
        self._settings = settings

    def _service(self, to: str) -> apprise.Apprise:
        service = apprise.Apprise()
        if not service.add([self._settings.url.read().replace("{to}", quote(to, safe=""))]):
            raise Unavailable(f"Apprise does not understand the URL in {self._settings.url.locate()}; correct it")
        return service

    def send(self, page: Page, deadline: float) -> None:
        service, sent = self._service(page.to), []
        title = f"{page.incident or 'dispatchctl'} ({page.priority})"

        def notify() -> None:
            sent.append(service.notify(page.text, title, body_format=apprise.NotifyFormat.TEXT))

        # Apprise times each read, not the whole.
        thread = threading.Thread(target=notify, daemon=True)
        thread.start()
        thread.join(max(0, deadline - time.monotonic()))
        if not sent or not sent[0]:
            raise Unavailable("the service did not take the message" if sent else "no answer in time")

    def check(self, deadline: float) -> None:
        """These services cannot be tried without sending, so this shows only that Apprise knows the kind of URL."""
        if self._settings.url.read().partition("://")[0].lower() not in apprise.plugins.N_MGR:
            raise Unavailable(f"Apprise knows no service for the URL in {self._settings.url.locate()}; correct it")

    def close(self) -> None:
        """Each message has a connection of its own."""
