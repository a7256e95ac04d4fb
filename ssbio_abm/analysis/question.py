"""What a user asks of a chip. It is checked once, and then passed on as one object."""

from dataclasses import dataclass, replace
from typing import Any, Self

from ssbio_abm import checks

METHODS = ("exact", "paper", "blind")


@dataclass(frozen=True)
class Question:
    """The arguments of these names, as `read_out` describes them."""

    target: int | None = None
    confidence: float = 0.99
    method: str = "exact"
    discard_errors: bool = False

    def __post_init__(self) -> None:
        vars(self).update(
            target=None if self.target is None else checks.whole(self.target, "target"),
            confidence=checks.confidence(self.confidence),
            method=checks.choice(self.method, METHODS, "method"),
            discard_errors=bool(self.discard_errors),
        )

    def but(self, **changes: Any) -> Self:
        return replace(self, **changes)
