"""Whether a configuration can work on this machine: its files as the service's user finds them, and its addresses.

These are for `config check`. Loading skips them, since a secret that is missing must cost only its own gateway.
"""

import base64
import errno
import grp
import os
import pwd
import socket
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from dispatchctl.config.checks import check_link_files
from dispatchctl.config.destinations import url_of
from dispatchctl.config.example import INSTALLED
from dispatchctl.config.kinds import Endpoint, known_host
from dispatchctl.config.node import Neighbour, Node
from dispatchctl.config.reader import Document, KeyPath
from dispatchctl.errors import DispatchError

_ACCOUNT = "dispatchctl"
_RESOLVE_WITHIN = 3


def service_user(folder: Path, state_dir: Path) -> pwd.struct_passwd | None:
    """The owner of the state folder or, before there is one, the account that the installer made for this folder."""
    with suppress(OSError, KeyError):
        if owner := state_dir.stat().st_uid:
            return pwd.getpwuid(owner)
    with suppress(OSError, KeyError):
        account, status = pwd.getpwnam(_ACCOUNT), folder.stat()
        if folder.resolve() == INSTALLED or account.pw_uid == status.st_uid or account.pw_gid == status.st_gid:
            return account
    return None


@contextmanager
def _as(user: pwd.struct_passwd | None, also: str = "") -> Iterator[str]:
    """Yields who we are. Only root can be someone else. `also` is a group that the units add."""
    if user is None or os.geteuid() != 0:
        yield ""
        return
    groups, group = os.getgroups(), os.getegid()
    os.setgroups(
        [*os.getgrouplist(user.pw_name, user.pw_gid), *(it.gr_gid for it in grp.getgrall() if it.gr_name == also)]
    )
    os.setegid(user.pw_gid)
    os.seteuid(user.pw_uid)
    try:
        yield user.pw_name
    finally:
        os.seteuid(0)
        os.setegid(group)
        os.setgroups(groups)


def _may(path: Path, mode: int = os.R_OK) -> bool:
    return os.access(path, mode, effective_ids=True)


def denied(user: pwd.struct_passwd | None, paths: Sequence[Path], mode: int, also: str = "") -> list[Path]:
    """The paths that the service's user cannot use so. Anyone but root can only ask that of themselves."""
    with _as(user, also):
        return [it for it in paths if not _may(it, mode)]


def _is_for_a_command(path: KeyPath) -> bool:
    """Exports and the mirror run from cron, as whoever the crontab names."""
    return path[:1] in (("mirror",), ("reports",))


def _check_secrets(document: Document, folder: Path) -> None:
    for path, secret in document.secrets:
        try:
            secret.read()
        except DispatchError as error:
            # Only the units are handed their credentials, so a command cannot be sure that one is missing.
            document.fault(path, str(error), warning=bool(secret.credential))
        else:
            try:
                url_of(folder, document.destinations.get(path, ""))
            except DispatchError as error:
                document.fault(path, str(error))


def _check_access(documents: Sequence[Document], user: pwd.struct_passwd | None) -> None:
    wanted: list[tuple[Document, KeyPath, Path]] = [(it, (), it.file) for it in documents]
    wanted += [(it, path, secret.path) for it in documents for path, secret in it.secrets if secret.path]
    wanted += [(it, path, file) for it in documents for path, file in it.paths]
    existing = [(document, path, file) for document, path, file in wanted if os.path.exists(file)]
    with _as(user) as name:
        for document, path, file in existing if name else ():
            is_written = path in (("state_dir",), ("listen", "spool"))
            if not _may(file, os.R_OK | os.W_OK | os.X_OK if is_written else os.R_OK):
                remedy = (
                    f"chown {name} {file}" if is_written else f"chown {name} {file}, and let it enter the folders above"
                )
                problem = (
                    f"the services run as {name}, who cannot {'write in' if is_written else 'read'} {file}; {remedy}"
                )
                document.fault(path, problem, warning=_is_for_a_command(path))


def _check_certificates(document: Document) -> None:
    for path, file in document.paths:
        if path[-1] in ("certificate", "client_ca", "ca") and not os.path.exists(file):
            document.fault(path, f"there is no {file}; put the certificate there", warning=path[0] != "listen")


def _is_host_key(line: str) -> bool:
    try:
        _, kind, key, *_ = line.split()
        data = base64.b64decode(key, validate=True)
    except ValueError:
        return False
    return data[4:].startswith(kind.encode()) and len(data) >= 4 + len(kind) + 36


def _check_known_hosts(document: Document, neighbour: Neighbour) -> None:
    try:
        lines = neighbour.known_hosts.read_text(errors="replace").splitlines()
    except OSError:
        return
    host = known_host(neighbour.host, neighbour.port)
    remedy = f"write `{host}`, a space, and the contents of its /etc/ssh/ssh_host_ed25519_key.pub"
    entries = [(number, line) for number, line in enumerate(lines, 1) if line.strip()[:1] not in ("", "#")]
    if odd := [number for number, line in entries if not _is_host_key(line)]:
        problem = f"line {odd[0]} of {neighbour.known_hosts} holds a placeholder or a broken key; {remedy}"
        document.fault(("known_hosts",), problem)
    elif not any(line.startswith("|") or host in line.split()[0].split(",") for _, line in entries):
        document.fault(("known_hosts",), f"{neighbour.known_hosts} has no key for {host}; {remedy}", warning=True)


def _problem_with(address: Endpoint) -> tuple[str, bool]:
    """What is wrong with an address, and whether that is only a warning. Its port may well be in use by ourselves."""
    found: list[OSError | UnicodeError | None] = []

    def attempt() -> None:
        try:
            with socket.socket(socket.AF_INET6 if ":" in address.host else socket.AF_INET) as trial:
                trial.bind((address.host, 0))
            found.append(None)
        except (OSError, UnicodeError, TypeError) as error:
            found.append(error if isinstance(error, OSError) else UnicodeError())

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(_RESOLVE_WITHIN)
    if found and found[0] is None:
        return "", False
    if found and isinstance(found[0], OSError) and found[0].errno in (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT):
        return f"{address.host} is not an address of this machine at present; see `ip address`", True
    return f"the name '{address.host}' is not known here; give an address of this machine, such as 127.0.0.1", False


def _check_addresses(document: Document, node: Node) -> None:
    addresses = {("listen", "tcp"): node.listen.tcp, ("listen", "http"): node.listen.http}
    addresses[("board", "listen")] = node.board.listen if node.board else None
    taken: list[tuple[KeyPath, Endpoint]] = []
    for path, address in addresses.items():
        if address is None:
            continue
        problem, is_warning = _problem_with(address)
        for other_path, other in taken:
            if other.port == address.port and (
                other.host == address.host or {other.host, address.host} & {"0.0.0.0", "::"}
            ):
                problem, is_warning = (
                    f"{'.'.join(map(str, other_path))} has port {other.port} too; give each its own",
                    False,
                )
        if problem:
            document.fault(path, f"{'.'.join(path)}: {problem}", warning=is_warning)
        taken.append((path, address))


def check_machine(
    folder: Path, node: Node | None, documents: Sequence[Document], neighbours: Mapping[str, tuple[Document, Neighbour]]
) -> None:
    """The first document is `node.yaml`."""
    for document in documents:
        _check_secrets(document, folder)
        _check_certificates(document)
    for document, neighbour in neighbours.values():
        check_link_files(document, neighbour)
        _check_known_hosts(document, neighbour)
    if node:
        _check_addresses(documents[0], node)
        for name, gateway in node.gateways.items():
            for key, problem in gateway.unworkable():
                documents[0].fault(("gateways", name, key), f"{key}: {problem}")
            for key, problem in gateway.doubts():
                documents[0].fault(("gateways", name, key), f"{key}: {problem}", warning=True)
        state_dir = node.state_dir or folder / "state"
        nearest = next(it for it in (state_dir, *state_dir.parents) if os.path.exists(it))
        if not nearest.is_dir():
            documents[0].fault(("state_dir",), f"state_dir: {nearest} is a file; name a folder")
        _check_access(documents, service_user(folder, state_dir))
