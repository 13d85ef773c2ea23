"""Numbers that print as AMPL, so that one formula serves gradproj and the peers."""

from __future__ import annotations

import math
from dataclasses import dataclass

SUM, PRODUCT, ATOM = range(3)


@dataclass(frozen=True)
class Text:
    text: str
    binding: int = ATOM

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"

    def __add__(self, other: Text | float) -> Text:
        return Text(f"{self.text} + {text_of(other).within(PRODUCT)}", SUM)

    def __radd__(self, other: float) -> Text:
        return text_of(other) + self

    def __sub__(self, other: Text | float) -> Text:
        return Text(f"{self.text} - {text_of(other).within(PRODUCT)}", SUM)

    def __rsub__(self, other: float) -> Text:
        return text_of(other) - self

    def __mul__(self, other: Text | float) -> Text:
        return Text(f"{self.within(PRODUCT)} * {text_of(other).within(ATOM)}", PRODUCT)

    def __rmul__(self, other: float) -> Text:
        return text_of(other) * self

    def __truediv__(self, other: Text | float) -> Text:
        return Text(f"{self.within(PRODUCT)} / {text_of(other).within(ATOM)}", PRODUCT)

    def __rtruediv__(self, other: float) -> Text:
        return text_of(other) / self

    def __pow__(self, power: float) -> Text:
        return Text(f"({self.within(ATOM)}^{power})")

    def __neg__(self) -> Text:
        return Text(f"(-{self.within(ATOM)})")

    # NumPy's functions call these.
    def exp(self) -> Text:
        return Text(f"exp({self.text})")

    def log(self) -> Text:
        return Text(f"log({self.text})")

    def sin(self) -> Text:
        return Text(f"sin({self.text})")

    def cos(self) -> Text:
        return Text(f"cos({self.text})")


def text_of(value: Text | float) -> Text:
    if isinstance(value, Text):
        return value
    digits = "Infinity" if math.isinf(value) else repr(abs(float(value)))
    return Text(f"(-{digits})" if value < 0 else digits)
