"""YAML to settings, by their annotations. Scalars are read as typed, and every fault is kept with its line."""

import re
import types
from collections.abc import Collection, Iterable
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar, Union, get_args, get_origin

from msgspec import NODEFAULT, Struct

from dispatchctl.config.destinations import secret_of
from dispatchctl.config.kinds import Device, Parsed, Secret, Settings, parse_name
from dispatchctl.config.patterns import yaml_patterns_deferred
from dispatchctl.encoding import DAMAGED, decode_text

with yaml_patterns_deferred():
    import yaml

MAX_FILE_BYTES = 1024 * 1024
MAX_DEPTH = 20

KeyPath = tuple[str | int, ...]
S = TypeVar("S", bound=Settings)

# The end of the path of a key's second appearance.
_REPEATED = "(repeated)"
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
# A word processor or a web page leaves these.
_CURLY_QUOTES = "[“”„‘’«] ?([^“”„«»]*?) ?[“”‘’»\"']"
_INVISIBLE = "[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]"
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class Fault(Struct, frozen=True):
    file: Path
    line: int
    problem: str
    # A warning does not keep the configuration from being used.
    warning: bool = False
    # The key that is at fault. It is empty when the file as a whole is.
    path: KeyPath = ()

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {'warning: ' if self.warning else ''}{self.problem}"


class Field(Struct, frozen=True):
    name: str
    kind: Any
    doc: str
    required: bool
    default: object


@cache
def fields_of(settings: type[Settings]) -> dict[str, Field]:
    annotations: dict[str, Any] = {}
    for base in reversed(settings.__mro__):
        annotations.update(getattr(base, "__annotations__", {}))
    names = settings.__struct_fields__
    defaults = dict(zip(reversed(names), reversed(settings.__struct_defaults__), strict=False))
    fields = {}
    for name in names:
        kind, default = annotations[name], defaults.get(name, NODEFAULT)
        default = default.factory() if hasattr(default, "factory") else default
        fields[name] = Field(name, kind, kind.__metadata__[-1], default is NODEFAULT, default)
    return fields


def choices_of(kind: Any) -> list[Any]:
    """The members of a union other than None, or the kind itself."""
    if get_origin(kind) in (Union, types.UnionType):
        return [choice for choice in get_args(kind) if choice is not type(None)]
    return [kind]


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for a word that is none of the known ones."""
    from difflib import get_close_matches

    options = list(known)
    if len(words := re.split(r"[ ,_]+", word.lower())) > 1 and {*words} <= {*options}:
        return f"write several as [{', '.join(words)}]"
    if close := get_close_matches(word.lower(), options, 1):
        return f"did you mean '{close[0]}'?"
    more = f", or {len(options) - 30} more" * (len(options) > 30)
    return f"use one of {', '.join(options[:30])}{more}" if options else "none is defined, so add one first"


class _Bad(Exception):
    """A value has a fault, which is already on the list."""


class Document:
    """One YAML file. After `read`, it can still tell on which line each key stands."""

    def __init__(self, file: Path, folder: Path, omitted: Collection[KeyPath] = ()) -> None:
        """It is read as if the `omitted` keys were not there."""
        self.file = file
        self._omitted = omitted
        self.faults: list[Fault] = []
        self.text = ""
        self._folder = folder
        self._lines: dict[KeyPath, int] = {(): 1}
        self.secrets: list[tuple[KeyPath, Secret]] = []
        self.paths: list[tuple[KeyPath, Path]] = []
        # The settings that name a secret for their URL.
        self.destinations: dict[KeyPath, str] = {}

    def fault(self, path: KeyPath, problem: str, *, warning: bool = False) -> None:
        self.faults.append(Fault(self.file, self.line(path), problem, warning, path))

    def has(self, path: KeyPath) -> bool:
        return path in self._lines

    def line(self, path: KeyPath) -> int:
        return self._lines.get(path) or self.line(path[:-1])

    def read(self, settings: type[S], text: str | None = None) -> S | None:
        try:
            self.text = self._decode() if text is None else text
            result: S = self._value(settings, self._compose(), ())
        except _Bad:
            return None
        return result

    def _refuse(self, where: KeyPath | int, problem: str, path: KeyPath = ()) -> _Bad:
        """`where` is a key, or a line with the `path` of its key."""
        if isinstance(where, int):
            self.faults.append(Fault(self.file, where, problem, path=path))
        else:
            name = ".".join(str(key) for key in where if isinstance(key, str))
            self.fault(where, f"{name}: {problem}" if name else problem)
        return _Bad()

    def _decode(self) -> str:
        try:
            with self.file.open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
        except OSError as error:
            raise self._refuse(1, f"cannot be read: {error.strerror}; make it a file that we may read") from None
        if len(data) > MAX_FILE_BYTES:
            raise self._refuse(1, "is larger than 1 MiB; is it the right file?")
        return decode_text(data)

    def _compose(self) -> yaml.Node:
        # Editors leave no-break spaces where spaces were meant, and DOS ends a file with Ctrl-Z.
        text = self.text.replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
        try:
            depth = 0
            for event in yaml.parse(text, _Loader):
                depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
                line = event.start_mark.line + 1 if event.start_mark else 1
                if isinstance(event, yaml.AliasEvent):
                    raise self._refuse(line, "YAML aliases are not supported; write the value out")
                if depth > MAX_DEPTH:
                    raise self._refuse(line, "is nested too deeply; check the brackets and the indentation")
            root: yaml.Node | None = yaml.compose(text, _Loader)
        except yaml.MarkedYAMLError as error:
            line = min(error.problem_mark.line + 1, len(text.splitlines())) if error.problem_mark else 1
            begun = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
            remedy = "indent with spaces, not tabs; close brackets; quote text that holds ': ', '#' or '{'"
            remedy = "remove the line `---`" if "another document" in str(error.problem) else remedy
            raise self._refuse(line, f"is not valid YAML: {error.problem}{begun}; {remedy}") from None
        except yaml.YAMLError:
            line = next((n for n, row in enumerate(text.splitlines(), 1) if not row.expandtabs().isprintable()), 1)
            raise self._refuse(line, "holds a control character; save it as plain UTF-8 text") from None
        if root is None:
            raise self._refuse(1, "is empty; `dispatchctl init` writes an example to start from")
        return root

    def _value(self, kind: Any, node: yaml.Node, path: KeyPath) -> Any:
        self._lines.setdefault(path, node.start_mark.line + 1)
        if hasattr(kind, "__metadata__"):
            for mark in kind.__metadata__:
                if mark is Device:
                    text = self._scalar(node, path)
                    return text if "://" in text else str(self._folder / text)
                if isinstance(mark, Parsed):
                    text = self._scalar(node, path)
                    value = self._parse(mark.parse, text, path)
                    if mark.doubt and (doubt := mark.doubt(text)):
                        self.fault(path, doubt, warning=True)
                    if isinstance(value, str) and value != text and (secret := secret_of(self._folder, value)):
                        self.secrets.append((path, secret))
                        self.destinations[path] = value
                    return value
            return self._value(kind.__origin__, node, path)
        if isinstance(kind, type) and issubclass(kind, Settings):
            return self._settings(kind, node, path)
        choices = choices_of(kind)
        if len(choices) > 1:
            return self._value(self._choose(choices, node, path), node, path)
        if choices[0] is not kind:
            return self._value(choices[0], node, path)
        if (origin := get_origin(kind)) is list:
            # One item needs no brackets.
            items = node.value if isinstance(node, yaml.SequenceNode) else [node]
            listed = ((item, (*path, index)) for index, item in enumerate(items) if (*path, index) not in self._omitted)
            of = get_args(kind)[0]
            return self._each((of, part, at) for item, at in listed for part in self._items_in(of, item, at))
        if origin is dict:
            return self._mapping(*get_args(kind), node, path)  # type: ignore[call-arg]
        return self._simple(kind, self._scalar(node, path), path)

    def _items_in(self, kind: Any, node: yaml.Node, path: KeyPath) -> list[yaml.Node]:
        """Where brackets or commas were forgotten, YAML makes one item of several, and that would match nothing."""
        split = next((it.split for it in getattr(kind, "__metadata__", ()) if isinstance(it, Parsed)), None)
        if not (split and isinstance(node, yaml.ScalarNode)) or node.style:
            return [node]
        self._lines.setdefault(path, node.start_mark.line + 1)
        lines = self.text.splitlines()[node.start_mark.line : node.end_mark.line + 1] if node.end_mark else []
        text = str(node.value)
        # YAML has joined the lines by spaces, and each line's end shows where.
        for line in reversed(lines[1:]):
            if (start := line.partition("#")[0].strip().split(",")[0].rstrip("]} ")) and f" {start}" in text:
                text = f", {start}".join(text.rsplit(f" {start}", 1))
        parts = self._parse(split, text, path)
        if len(parts) > 1:
            name = ".".join(key for key in path if isinstance(key, str))
            self.fault(
                path, f"{name}: '{node.value}' is read as a list; write it as [{', '.join(parts)}]", warning=True
            )
        return [yaml.ScalarNode("", it, node.start_mark, node.end_mark) for it in parts] or [node]

    def _each(self, values: Iterable[tuple[Any, yaml.Node, KeyPath]]) -> list[Any]:
        """Read all the values, so that one fault does not hide the next."""
        results, bad = [], False
        for kind, node, path in values:
            try:
                results.append(self._value(kind, node, path))
            except _Bad:
                bad = True
        if bad:
            raise _Bad
        return results

    def _scalar(self, node: yaml.Node, path: KeyPath) -> str:
        if not isinstance(node, yaml.ScalarNode):
            raise self._refuse(path, "takes a single value, not a list or mapping; quote text that starts with { or [")
        text = str(node.value).strip() if not node.style else str(node.value)
        if text.isascii():
            return text
        if DAMAGED in text:
            self.fault(
                path, f"'{text}' has a byte that is no text; type it again, and save the file as UTF-8", warning=True
            )
        text = re.sub(_INVISIBLE, "", text)
        if not node.style and (quoted := re.fullmatch(_CURLY_QUOTES, text)):
            self.fault(path, f"the quotes round {text} are not YAML's, and are left out; remove them", warning=True)
            return quoted[1]
        return text

    def _parse(self, parse: Any, text: str, path: KeyPath) -> Any:
        try:
            return parse(text)
        except ValueError as error:
            raise self._refuse(path, str(error)) from None

    def _simple(self, kind: Any, text: str, path: KeyPath) -> Any:
        if kind is str:
            return text
        if kind in (Path, Secret) and (not text or "\0" in text):
            raise self._refuse(path, "is not a path; give one")
        if kind is Path:
            self.paths.append((path, self._folder / text))
            return self._folder / text
        if kind is Secret:
            name = text.removeprefix("credential:")
            named = name != text
            secret = Secret(credential=self._parse(parse_name, name, path)) if named else Secret(self._folder / text)
            self.secrets.append((path, secret))
            return secret
        if kind is not bool and get_origin(kind) is not Literal:
            raise TypeError(f"no reader for settings of kind {kind}")
        options = _BOOLEANS if kind is bool else {str(option).lower(): option for option in get_args(kind)}
        if text.lower() not in options:
            raise self._refuse(path, f"'{text}' is not allowed here; use one of {', '.join(options)}")
        return options[text.lower()]

    def _choose(self, choices: list[Any], node: yaml.Node, path: KeyPath) -> Any:
        """A union is either of settings told apart by `type`, or of a value and a list of them."""
        if get_origin(choices[-1]) is list:
            return choices[isinstance(node, yaml.SequenceNode)]
        tags = {choice.__struct_config__.tag: choice for choice in choices}
        pairs = node.value if isinstance(node, yaml.MappingNode) else []
        written = next((value for key, value in pairs if key.value == "type"), None)
        if written is None:
            raise self._refuse(path, f"needs a type; add `type:` with one of {', '.join(tags)}")
        self._lines[(*path, "type")] = written.start_mark.line + 1
        tag = self._scalar(written, (*path, "type")).lower()
        if tag not in tags:
            raise self._refuse((*path, "type"), f"unknown type '{tag}'; {suggest(tag, tags)}")
        return tags[tag]

    def _pairs(self, node: yaml.Node, path: KeyPath) -> dict[str, yaml.Node]:
        if _is_blank(node):
            return {}
        if not isinstance(node, yaml.MappingNode):
            raise self._refuse(path, "takes keys with values; write `key: value` lines, indented alike, under it")
        pairs: dict[str, yaml.Node] = {}
        for key_node, value in node.value:
            key, line = self._scalar(key_node, path), key_node.start_mark.line + 1
            if (*path, key) in self._omitted or (key in pairs and (*path, key, _REPEATED) in self._omitted):
                continue
            if key in pairs:
                problem = (
                    f"duplicate key '{key}', first on line {self._lines[(*path, key)]}; remove or rename one of the two"
                )
                self._refuse(line, problem, (*path, key, _REPEATED))
            else:
                pairs[key] = value
                self._lines[(*path, key)] = line
        return pairs

    def _mapping(self, key_kind: Any, kind: Any, node: yaml.Node, path: KeyPath) -> dict[Any, Any]:
        wanted: list[tuple[Any, yaml.Node, KeyPath]] = []
        pairs = self._pairs(node, path)
        for key, value in pairs.items():
            wanted.append((key_kind, yaml.ScalarNode("", key, value.start_mark), (*path, key)))
            wanted.append((kind, value, (*path, key)))
        flat = self._each(wanted)
        mapping: dict[Any, Any] = {}
        for written, key, value in zip(pairs, flat[::2], flat[1::2], strict=True):
            if key in mapping:
                self._refuse((*path, written), f"duplicate key, the same as '{key}'; remove one of the two")
            mapping[key] = value
        return mapping

    def _settings(self, kind: type[Settings], node: yaml.Node, path: KeyPath) -> Settings:
        fields = fields_of(kind)
        short = kind.shorthand if not isinstance(node, yaml.MappingNode) and not _is_blank(node) else None
        pairs = {short: node} if short else self._pairs(node, path)
        pairs.pop(kind.__struct_config__.tag_field or "", None)
        unknown = [key for key in pairs if key not in fields]
        for key in unknown:
            # Between braces, YAML ends a value at a comma, and takes what follows for a key without a value.
            is_cut = getattr(node, "flow_style", False) and _is_blank(pairs[key])
            remedy = "a value with a comma needs quotes round all of it" if is_cut else suggest(key, fields)
            self._refuse(self._lines[(*path, key)], f"unknown key '{key}'; {remedy}", (*path, key))
        given = {key: value for key, value in pairs.items() if key in fields and not _is_blank(value)}
        absent = [field for field in fields.values() if field.required and field.name not in given]
        for field in absent:
            self._refuse(path, f"the key '{field.name}' is missing; add it. {field.doc}")
        values = self._each((fields[key].kind, value, (*path, key)) for key, value in given.items())
        if absent:
            raise _Bad
        settings = kind(**dict(zip(given, values, strict=True)))
        for key, problem in settings.faults():
            self._refuse((*path, key), problem)
        return settings


def _is_blank(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style and node.value in ("", "~", "null")
