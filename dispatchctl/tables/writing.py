"""Files for an office: CSV that a Belgian Excel opens rightly, replaced whole or not at all."""

import codecs
import csv
import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from dispatchctl.errors import DispatchError

_FORMULA_STARTS = ("=", "+", "-", "@")


def _cell(value: object) -> object:
    if isinstance(value, str):
        text = value if value.isprintable() else "".join(char if char.isprintable() else " " for char in value)
        return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
    if isinstance(value, bool):
        return int(value)
    return str(value).replace(".", ",") if isinstance(value, float) else value


def write_csv(file: BinaryIO, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """UTF-8 with a byte-order mark, semicolons and decimal commas. Text never becomes a formula."""
    file.write(codecs.BOM_UTF8)
    writer = csv.writer(codecs.getwriter("utf-8")(file), delimiter=";")
    writer.writerow(map(_cell, header))
    writer.writerows([value if value == "" else _cell(value) for value in row] for row in rows)


@contextmanager
def replacing(path: Path, mode: int = 0o640) -> Iterator[BinaryIO]:
    """Readers see the old file or the whole new one. It keeps the old one's permissions."""
    if path.exists() and not path.is_file():
        with path.open("wb") as device:
            yield device
        return
    path = path.resolve()
    try:
        descriptor, temporary = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    except OSError as error:
        raise DispatchError(f"cannot write {path}: {error.strerror}; check its folder and permissions") from None
    try:
        with open(descriptor, "wb") as file:
            like = path.stat() if path.exists() else path.parent.stat()
            os.fchmod(descriptor, like.st_mode & 0o777 if path.exists() else mode)
            if os.geteuid() == 0:
                os.fchown(descriptor, like.st_uid, like.st_gid)
            yield file
            file.flush()
            os.fsync(descriptor)
        os.replace(temporary, path)
    except BaseException:
        os.unlink(temporary)
        raise
