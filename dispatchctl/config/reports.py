"""Settings for reports, retention and the mirror."""

from pathlib import Path
from typing import Annotated

from dispatchctl.config.kinds import Duration, Name, Port, Retention, Secret, Settings


class Sftp(Settings, frozen=True, kw_only=True):
    host: Annotated[str, "The server."]
    port: Annotated[Port, "Its port."] = 22
    user: Annotated[str, "The account there."]
    key: Annotated[Path, "Our private key."]
    known_hosts: Annotated[Path, "Holds its host key. No other is accepted."]
    folder: Annotated[str, "Where files go."] = "."
    timeout: Annotated[Duration, "How long a delivery may take."] = 300


class Reports(Settings, frozen=True, kw_only=True):
    columns: Annotated[dict[str, str], "The CSV's headers, in order, each with the name of our column."] = {}
    sftp: Annotated[Sftp | None, "Where `--sftp` delivers an export."] = None
    purge_after: Annotated[Retention, "`db purge` blanks personal details of incidents older than this."] = 31557600


class Mirror(Settings, frozen=True, kw_only=True):
    host: Annotated[str, "The MySQL or MariaDB server."]
    port: Annotated[Port, "Its port."] = 3306
    user: Annotated[str, "An account with all rights on the database."]
    password: Annotated[Secret, "Its password."]
    database: Annotated[Name, "An existing database. Several zones can share it."]
    timeout: Annotated[Duration, "How long loading may take."] = 3600
