"""What validation found, as text, JSON or GitHub's annotations."""

import json
from dataclasses import asdict

from ingest.base.errors import counted, located
from ingest.cli.text import escape_controls
from ingest.validation.findings import Finding


def _sentence(finding: Finding) -> str:
    return f"{finding.message} {finding.remedy} [{finding.check}: {counted(finding.count, 'case')}]"


def _annotation(finding: Finding) -> str:
    def escaped(text: str, also: str = "") -> str:
        return "".join(f"%{ord(c):02X}" if c in f"%{also}" else c for c in escape_controls(text))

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
            lines.append(_annotation(finding) if style == "github" else escape_controls(text))
        errors = sum(finding.severity == "error" for finding in findings)
        warnings = f", {counted(len(findings) - errors, 'warning')}" * (len(findings) > errors)
        lines.append(
            escape_controls(f"{f'FAILED ({errors})' if errors else 'ok'}{warnings}: {file}")
        )
    return "".join(f"{line}\n" for line in lines)
