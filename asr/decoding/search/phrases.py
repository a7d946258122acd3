"""Which taught phrases hold which, by their labels: "lights" is in "lights on" and in "kitchen lights"."""

from collections.abc import Sequence


def holds(longer: str, label: str) -> bool:
    """A label with no spaces, as in Chinese, holds those that it begins or ends with."""
    longer, label = longer.casefold(), label.casefold()
    is_inside = f" {label} " in f" {longer} " or longer.startswith(label) or longer.endswith(label)
    return is_inside and longer != label


def may_go_on(label: str, labels: Sequence[str]) -> bool:
    """Whether more speech could make it part of a longer one."""
    return any(holds(longer, label) and label.casefold() in longer.casefold()[:-1] for longer in labels)
