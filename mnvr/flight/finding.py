"""A finding: something that the user should know of a result, in a form that code can test."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """Code decides by ``code`` and ``severity``, never by the message."""

    code: str
    # The name of the burn, target or file that it is about, if there is one.
    subject: str
    # A warning says why the orbiter may not be where the plan takes it to be.
    severity: Literal["note", "warning"]
    message: str


def note(code: str, subject: str, message: str) -> Finding:
    return Finding(code, subject, "note", message)


def warning(code: str, subject: str, message: str) -> Finding:
    return Finding(code, subject, "warning", message)


def messages(findings: Iterable[Finding]) -> tuple[str, ...]:
    return tuple(finding.message for finding in findings)
