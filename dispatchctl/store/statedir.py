"""The state folder. What root creates in it belongs to the folder's owner, so the services can go on writing it."""

import os
from pathlib import Path


def _inherit_owner(descriptor: int, parent: Path) -> None:
    if os.geteuid() == 0:
        owner = parent.stat()
        os.fchown(descriptor, owner.st_uid, owner.st_gid)


def make_folder(folder: Path) -> Path:
    if not folder.is_dir():
        make_folder(folder.parent)
        try:
            folder.mkdir(0o750)
        except FileExistsError:
            if folder.is_dir():
                return folder
            raise
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
        try:
            _inherit_owner(descriptor, folder.parent)
        finally:
            os.close(descriptor)
    return folder


def open_file(path: Path, mode: int = 0o640) -> int:
    """A descriptor for reading and writing a file that is created if need be."""
    make_folder(path.parent)
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode)
    except FileExistsError:
        return os.open(path, os.O_RDWR | os.O_NOFOLLOW)
    _inherit_owner(descriptor, path.parent)
    return descriptor
