"""Libraries that only some users install."""

from importlib.util import find_spec

from asr.errors import Error


def require_extra(extra: str, *modules: str, user: str | None = None) -> None:
    """`user` is what needs them; by default, the command of the extra's name."""
    if missing := [module for module in modules if find_spec(module) is None]:
        remedy = f"In a clone of the project, run: pip install '.[{extra}]'"
        raise Error(f"{user or f'`asr {extra}`'} needs {', '.join(missing)}. {remedy}")
