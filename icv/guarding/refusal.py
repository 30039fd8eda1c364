"""The error for a write that was not made."""

from icv.errors import IcvError
from icv.validation.results import Report


class WriteRefused(IcvError):
    """A write would have added a violation, or left something undecided. `report` holds only what is new."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report

    def __str__(self) -> str:
        return f"the write was refused: {summary(self.report)}"


def summary(report: Report) -> str:
    """The first few causes, on one line."""
    failing = [
        violation.message for violation in (*report.violations, *report.lints) if report.fails(violation)
    ]
    causes = failing or [*(case.message for case in report.undecided), *report.reasons]
    return "; ".join(causes[:3]) + (f"; and {len(causes) - 3:,} more" if causes[3:] else "")
