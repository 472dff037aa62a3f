"""A simulator at the other end of a pty. A link to the pty stands in for the device's path."""

import os
import pty
import re
import select
import threading
import tty
from abc import abstractmethod
from contextlib import suppress
from pathlib import Path

from dispatchctl.simulators.base import Paged, Simulator


class Device(Simulator[Paged]):
    # What the other side can say. Anything else is skipped as noise.
    utterance: re.Pattern[bytes]

    def __init__(self, link: Path) -> None:
        super().__init__()
        self.link = link
        self._thread: threading.Thread | None = None
        self._plugged = False

    @abstractmethod
    def hear(self, said: re.Match[bytes]) -> None: ...

    def idle(self) -> None:
        """Called when the line has been quiet for a moment."""

    def say(self, data: bytes) -> None:
        os.write(self._master, data)

    def plug(self) -> None:
        self._master, self._slave = pty.openpty()
        tty.setraw(self._slave)
        self.link.unlink(missing_ok=True)
        self.link.symlink_to(os.ttyname(self._slave))
        self._plugged = True
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def unplug(self) -> None:
        if self._thread:
            self._plugged = False
            self._thread.join(10)
            self._thread = None
            self.link.unlink(missing_ok=True)
            os.close(self._master)
            os.close(self._slave)

    def _run(self) -> None:
        heard = b""
        with suppress(OSError):
            while self._plugged:
                if not select.select([self._master], [], [], 0.05)[0]:
                    self.idle()
                    continue
                heard += os.read(self._master, 4096)
                while said := self.utterance.search(heard):
                    heard = heard[said.end() :]
                    if self.mood != "hang":
                        self.hear(said)
