"""Reading a configuration folder."""

from pathlib import Path

from dispatchctl.config.checks import check_link_files, check_together
from dispatchctl.config.model import Config
from dispatchctl.config.node import Neighbour, Node
from dispatchctl.config.reader import Document, Fault
from dispatchctl.config.zone import Zone
from dispatchctl.errors import DispatchError


def _yaml_files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.glob("[!.]*") if file.suffix.lower() in (".yaml", ".yml"))


def examine(
    folder: Path, *, secrets: bool = False, replacing: tuple[Path, str] | None = None
) -> tuple[Config | None, list[Fault]]:
    """The configuration, unless it has an error, and every fault in it.

    Secrets are tried only on request: one that is missing costs its gateway, and must not stop the others.
    `replacing` gives one zone file's text, to see what the folder would be with it.
    """
    folder = folder.absolute()
    try:
        (folder / "node.yaml").stat()
    except OSError as error:
        remedy = f"write one with `dispatchctl init {folder}`, or name the folder with --config"
        if isinstance(error, PermissionError):
            remedy = "run this as root or as the service's user"
        raise DispatchError(f"cannot read {folder / 'node.yaml'}: {error.strerror}; {remedy}") from None

    node_file = Document(folder / "node.yaml", folder)
    node = node_file.read(Node)
    texts = dict([replacing] if replacing else [])
    zone_files = [Document(file, folder) for file in sorted({*_yaml_files(folder / "zones"), *texts})]
    zones = [(file, zone) for file in zone_files if (zone := file.read(Zone, texts.get(file.file)))]
    neighbour_files = [Document(file, folder) for file in _yaml_files(folder / "neighbours")]
    neighbours = {file.file.stem: (file, it) for file in neighbour_files if (it := file.read(Neighbour))}
    if not zone_files:
        node_file.fault((), f"there is no zone; add a file such as {folder / 'zones' / 'NAME.yaml'}")
    check_together(node_file, node, zones, neighbours, complete=len(zones) == len(zone_files))

    documents = [node_file, *zone_files, *neighbour_files]
    for document in documents if secrets else ():
        for path, secret in document.secrets:
            try:
                secret.read()
            except DispatchError as error:
                # Only the units are handed their credentials, so a command cannot be sure that one is missing.
                document.fault(path, str(error), warning=bool(secret.credential))
    for neighbour in neighbours.values() if secrets else ():
        check_link_files(*neighbour)
    faults = [fault for document in documents for fault in sorted(document.faults, key=lambda fault: fault.line)]
    if node is None or any(not fault.warning for fault in faults):
        return None, faults
    config = Config(
        folder,
        node,
        {zone.code: zone for _, zone in zones},
        {name: neighbour for name, (_, neighbour) in neighbours.items()},
        {zone.code: (file.file, file.text) for file, zone in zones},
        [document.text for document in documents],
    )
    return config, faults


def load(folder: Path, *, secrets: bool = False, replacing: tuple[Path, str] | None = None) -> Config:
    config, faults = examine(folder, secrets=secrets, replacing=replacing)
    if config is None:
        raise DispatchError("\n".join(["the configuration has errors:", *(str(it) for it in faults if not it.warning)]))
    return config
