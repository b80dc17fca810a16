"""What validation finds: one finding for each kind of problem."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning"]


@dataclass
class Finding:
    file: str
    line: int | None
    severity: Severity
    check: str
    count: int
    message: str
    """About the first case."""
    remedy: str


class Findings:
    """The findings for one file."""

    def __init__(self, file: str) -> None:
        self.file = file
        self._found: dict[tuple[str, str, Severity], Finding] = {}

    def add(
        self,
        check: str,
        text: str,
        line: int | None = None,
        count: int = 1,
        severity: Severity = "error",
        file: str | None = None,
    ) -> None:
        """Record a case. `text` is the cause, a full stop, and the remedy."""
        message, _, remedy = text.removesuffix(".").rpartition(". ")
        message, remedy = (message, remedy) if message else (remedy, "Correct it")
        new = Finding(file or self.file, line, severity, check, count, f"{message}.", f"{remedy}.")
        key = (new.file, check, severity)
        if old := self._found.get(key):
            new = new if (line or 0) < (old.line or 0) else old
            new.count = old.count + count
        self._found[key] = new

    def in_order(self) -> list[Finding]:
        return sorted(
            self._found.values(),
            key=lambda f: (f.file != self.file, f.severity, f.line or 0, f.check),
        )
