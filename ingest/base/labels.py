"""The order of labels that hold numbers, such as wk9, wk10 and wk11."""

import re

_NUMBER = re.compile(r"((?:^-)?[0-9]+(?:\.[0-9]+)?)")


def natural_order(label: object) -> tuple[str | float, ...]:
    """A key for sorting that compares the numbers in labels by size, so wk9 comes before wk10."""
    # Splitting at a group gives words and numbers by turns, so like is compared with like.
    parts = _NUMBER.split(str(label))
    return tuple(float(part) if position % 2 else part for position, part in enumerate(parts))


def differ_only_in_numbers(labels: list[str]) -> bool:
    return len({natural_order(label)[::2] for label in labels}) == 1
