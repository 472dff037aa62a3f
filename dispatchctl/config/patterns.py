"""Importing PyYAML without waiting for its regular expressions.

It compiles them on import, which is a twentieth of a short command's time, and its parser in C uses none of them.
"""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_compile = re.compile


class _Deferred:
    def __init__(self, pattern: str, flags: int) -> None:
        self._source = pattern, flags

    def __getattr__(self, name: str) -> Any:
        return getattr(_compile(*self._source), name)


def _compile_or_defer(pattern: Any, flags: int = 0) -> Any:
    is_yaml = sys._getframe(1).f_globals.get("__package__") == "yaml"
    return _Deferred(pattern, flags) if is_yaml else _compile(pattern, flags)


@contextmanager
def yaml_patterns_deferred() -> Iterator[None]:
    """The patterns that PyYAML makes in here are compiled when they are first used. All others are as usual."""
    re.compile = _compile_or_defer
    try:
        yield
    finally:
        re.compile = _compile
