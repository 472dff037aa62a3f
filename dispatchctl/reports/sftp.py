"""Delivering a file by SFTP."""

import threading
from pathlib import Path

import paramiko

from dispatchctl.config.reports import Sftp
from dispatchctl.errors import DispatchError
from dispatchctl.failover.link import pin_host_keys


def deliver(settings: Sftp, file: Path) -> None:
    """It appears whole under its own name, or not at all."""
    with paramiko.SSHClient() as client:
        # paramiko's own timeouts do not cover SFTP on a silent link.
        timer = threading.Timer(settings.timeout, client.close)
        timer.start()
        try:
            pin_host_keys(client, settings.known_hosts)
            key = paramiko.PKey.from_path(settings.key)
            client.connect(
                settings.host,
                settings.port,
                settings.user,
                pkey=key,
                timeout=15,
                allow_agent=False,
                look_for_keys=False,
            )
            sftp = client.open_sftp()
            sftp.put(str(file), f"{settings.folder}/.{file.name}.part")
            sftp.posix_rename(f"{settings.folder}/.{file.name}.part", f"{settings.folder}/{file.name}")
        except Exception as error:
            raise DispatchError(
                f"{file} did not reach {settings.host}: {error or 'no answer'}; check `reports.sftp`"
            ) from None
        finally:
            timer.cancel()
