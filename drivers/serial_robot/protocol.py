"""Lines of the serial protocol: `$NUMBER VERB word key=value*CRC`. docs/serial.md specifies it."""

from __future__ import annotations

import json
import math
import re
from binascii import crc_hqx
from collections.abc import Mapping
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

VERSION = 1
BAUD = 115200
LONGEST_COMMAND = 200
"""Characters between `$` and the end of the line: the robot's buffer."""
SLOTS = 4
"""The robot remembers its answer to request `id` in slot `id % SLOTS`."""
_REPEAT_WINDOW = 64
_LINE = re.compile(r"\$(?P<body>(?P<number>\d{1,5}) (?P<rest>[!-~][ -~]*))\*(?P<crc>[0-9A-Fa-f]{4})\s*")
_NUMBER = re.compile(r"-?\d{1,18}(\.\d{1,18})?")
_PLAIN = "!\"#&'(),/:;<>?@[\\]^`{|}"


class Message(NamedTuple):
    number: int
    verb: str
    words: list[Any]
    values: dict[str, Any]


def _crc(body: str) -> int:
    return crc_hqx(body.encode("ascii"), 0xFFFF)


def written(value: Any) -> str:
    """One word. Raises ValueError for what has no such form."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        if not abs(value) < 1e18:
            raise ValueError(f"{value} cannot be sent")
        return f"{value + 0:.7f}".rstrip("0").rstrip(".")
    if isinstance(value, list | tuple | Mapping):
        return quote(json.dumps(_rounded(value), separators=(",", ":"), default=str), _PLAIN)
    word = quote(str(value), _PLAIN, errors="replace")
    # Text that would read as something else has its first character escaped.
    return word if not word or isinstance(_read(word), str) else f"%{ord(word[0]):02X}{word[1:]}"


def _rounded(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return round(value, 6) if isinstance(value, float) else value


def _read(word: str) -> Any:
    if match := _NUMBER.fullmatch(word):
        return float(word) if match[1] else int(word)
    if word in ("true", "false"):
        return word == "true"
    if word.startswith(("[", "{")):
        try:
            return json.loads(unquote(word))
        except (ValueError, RecursionError):
            pass
    return unquote(word)


def encode(number: int, verb: str, *words: Any, values: Mapping[str, Any] | None = None) -> bytes:
    """A value that is None is left out."""
    pairs = [f"{quote(key, '+')}={written(value)}" for key, value in (values or {}).items() if value is not None]
    body = " ".join([str(number), verb, *map(written, words), *pairs])
    return f"${body}*{_crc(body):04X}\n".encode("ascii")


def decode(line: str) -> Message | None:
    """None for a damaged line. Whatever comes before the last `$` is noise."""
    match = _LINE.fullmatch(line, max(line.rfind("$"), 0))
    if match is None or int(match["crc"], 16) != _crc(match["body"]):
        return None
    verb, *rest = match["rest"].split()
    pairs = [word.split("=", 1) for word in rest if "=" in word]
    words = [_read(word) for word in rest if "=" not in word]
    return Message(int(match["number"]), verb, words, {unquote(key): _read(value) for key, value in pairs})


def number_in(values: Mapping[str, Any], key: str) -> float | None:
    value = values.get(key)
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


class Numbering:
    """Each side numbers its own lines, and passes over the other's that are repeated or overtaken."""

    def __init__(self) -> None:
        self.latest: int | None = None
        self._sent = 0

    def next(self) -> int:
        self._sent = (self._sent + 1) % 65536
        return self._sent

    def is_new(self, number: int) -> bool:
        if self.latest is not None and (self.latest - number) % 65536 < _REPEAT_WINDOW:
            return False
        self.latest = number
        return True
