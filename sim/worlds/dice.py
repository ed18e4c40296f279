"""Random choices that are the same on every machine and in every release of Python."""

import random
from collections.abc import Sequence
from typing import TypeVar

_Item = TypeVar("_Item")


class Dice:
    """Everything is made from `random()`, the only method whose sequence Python promises."""

    def __init__(self, seed: str) -> None:
        self.share = random.Random(seed).random

    def whole(self, low: int, high: int) -> int:
        """A whole number, with both bounds included."""
        return low + int(self.share() * (high - low + 1))

    def chance(self, probability: float) -> bool:
        """True with this probability."""
        return self.share() < probability

    def pick(self, items: Sequence[_Item]) -> _Item:
        """One of the items."""
        return items[self.whole(0, len(items) - 1)]

    def shuffled(self, items: Sequence[_Item]) -> list[_Item]:
        """The items in a random order."""
        keys = [self.share() for _ in items]
        return [items[at] for at in sorted(range(len(items)), key=keys.__getitem__)]
