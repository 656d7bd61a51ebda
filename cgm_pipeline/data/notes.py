"""What a reader dropped or doubted."""

from dataclasses import dataclass, field
from typing import SupportsInt


@dataclass
class Notes:
    dropped: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def drop(self, reason: str, count: SupportsInt) -> None:
        if number := int(count):
            self.dropped[reason] = self.dropped.get(reason, 0) + number

    def add(self, more: "Notes") -> None:
        for reason, count in more.dropped.items():
            self.drop(reason, count)
        for text in more.warnings:
            self.warn(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
