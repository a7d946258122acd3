"""Which taught phrases can follow from which, by their labels: "lights" may become "lights on"."""

from collections.abc import Sequence


def may_go_on(label: str, labels: Sequence[str]) -> bool:
    """A label with no spaces, as in Chinese, goes on into those that begin with it."""
    label = label.casefold()
    others = (other.casefold() for other in labels)
    return any(other != label and (other.startswith(label) or f" {label} " in other) for other in others)
