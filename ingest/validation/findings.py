"""What validation finds: one finding for each kind of problem, as text, JSON or annotations."""

import json
from dataclasses import asdict, dataclass
from typing import Literal

from ingest.cli.text import inert
from ingest.errors import counted, located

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


def _sentence(finding: Finding) -> str:
    return f"{finding.message} {finding.remedy} [{finding.check}: {counted(finding.count, 'case')}]"


def _annotation(finding: Finding) -> str:
    def escaped(text: str, also: str = "") -> str:
        return "".join(f"%{ord(c):02X}" if c in f"%{also}" else c for c in inert(text))

    place = f"file={escaped(finding.file, ':,')},line={finding.line or 1}"
    title = escaped(finding.check, ":,")
    return f"::{finding.severity} {place},title={title}::{escaped(_sentence(finding))}"


def render(checked: dict[str, list[Finding]], style: str) -> str:
    if style == "json":
        return json.dumps([asdict(f) for each in checked.values() for f in each], indent=1) + "\n"
    lines = []
    for file, findings in checked.items():
        for finding in findings:
            text = f"{finding.severity}: {located(finding.file, finding.line, _sentence(finding))}"
            lines.append(_annotation(finding) if style == "github" else inert(text))
        errors = sum(finding.severity == "error" for finding in findings)
        warnings = f", {counted(len(findings) - errors, 'warning')}" * (len(findings) > errors)
        lines.append(inert(f"{f'FAILED ({errors})' if errors else 'ok'}{warnings}: {file}"))
    return "".join(f"{line}\n" for line in lines)
