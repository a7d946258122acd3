"""What was said, and putting it into text: as `$ASR_WORD` and its kin, and as a list's `{name}`."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

Value = str | int | float | bool

_NAMES = "ASR_WORD|ASR_CONFIDENCE|ASR_TAGS|ASR_VALUES"
VARIABLE = re.compile(rf"\$({_NAMES})\b|\$\{{({_NAMES})\}}|%({_NAMES})%")
LIST = re.compile(r"""\{([^\s{}"']+)\}""")
_PLACEHOLDER = re.compile(f"{VARIABLE.pattern}|{LIST.pattern}")
_JSON_PIECE = re.compile(rf'"(?:\\.|[^"\\])*"|{_PLACEHOLDER.pattern}')


def name_in(match: re.Match[str]) -> str:
    return "".join(match.groups(""))


def text_of(value: Value) -> str:
    return value if isinstance(value, str) else json.dumps(value)


@dataclass(frozen=True)
class Said:
    """Each text is filled in one pass, so that no value is itself searched for names."""

    text: str
    confidence: float
    tags: Sequence[str] = ()
    values: Mapping[str, Value] = field(default_factory=dict)

    @property
    def variables(self) -> dict[str, str]:
        """For a program's environment."""
        return {
            "ASR_WORD": self.text,
            "ASR_CONFIDENCE": f"{self.confidence:.3f}",
            "ASR_TAGS": json.dumps(self.tags),
            "ASR_VALUES": json.dumps(dict(self.values)),
        }

    def argument(self, text: str) -> str:
        """A variable is replaced only where it is the whole argument."""
        return self.filled(text) if VARIABLE.fullmatch(text) else LIST.sub(self._as_text, text)

    def filled(self, text: str) -> str:
        return _PLACEHOLDER.sub(self._as_text, text)

    def payload(self, text: str) -> str:
        """In JSON, a word becomes a string or a part of one, whatever quotes it holds."""

        def in_string(match: re.Match[str]) -> str:
            is_known = name_in(match) in self.variables.keys() | self.values
            return json.dumps(self._as_text(match), ensure_ascii=False)[1:-1] if is_known else match[0]

        def piece(match: re.Match[str]) -> str:
            if match[0].startswith('"'):
                return _PLACEHOLDER.sub(in_string, match[0])
            value = {"ASR_WORD": self.text, **self.values}.get(name_in(match))
            return self._as_text(match) if value is None else json.dumps(value, ensure_ascii=False)

        return _JSON_PIECE.sub(piece, text) if is_json(text, self.values) else self.filled(text)

    def _as_text(self, match: re.Match[str]) -> str:
        if not match[0].startswith("{"):
            return self.variables[name_in(match)]
        return text_of(self.values.get(name_in(match), match[0]))


def is_json(text: str, lists: Iterable[str] = ()) -> bool:
    """Whether it is an object or a list, once its variables and these lists have values."""
    zeros = Said("", 0, values=dict.fromkeys(lists, 0))
    try:
        return isinstance(json.loads(zeros.filled(VARIABLE.sub("0", text))), dict | list)
    except (ValueError, RecursionError):
        return False
