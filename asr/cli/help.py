"""Help in plain words. Typer shows Python's types, as in `<list[Path]>`, and ranges as formulas."""

import re
from typing import Any

from typer.core import TyperCommand

_VALUE_NAMES = {"int": "N", "float": "NUMBER", "path": "PATH"}
_TYPE = re.compile(r" <(?:list\[)?(\w+)[^>]*>(?:\.\.\.)?$")
_RANGE = re.compile(r"([\d.]+)<=x<=([\d.]+)")


class PlainCommand(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub(r"[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for kind in ("argument", "option"):
            parameters = (each for each in self.get_params(ctx) if each.param_type_name == kind)
            records = filter(None, (each.get_help_record(ctx) for each in parameters))
            if rows := [(_plain_name(name, kind), _plain_ranges(text)) for name, text in records]:
                with formatter.section(f"{kind.capitalize()}s"):
                    formatter.write_dl(rows)


def _plain_name(name: str, kind: str) -> str:
    if kind == "argument":
        return _TYPE.sub("", name)
    return _TYPE.sub(lambda match: f" {_VALUE_NAMES.get(match[1].lower(), 'TEXT')}", name)


def _plain_ranges(text: str) -> str:
    return (
        _RANGE.sub(r"\1 to \2", text).replace("x>=", "at least ").replace("\\[", "[")
    )  # Older Typer escapes these.
