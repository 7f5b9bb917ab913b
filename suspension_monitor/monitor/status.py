"""The four verdicts."""

from enum import StrEnum


class Status(StrEnum):
    OK = "ok"  # proved within every limit, with margin
    WARNING = "warning"  # proved within every limit, but past warn_at of one
    CRITICAL = "critical"  # a bound crosses a limit
    UNKNOWN = "unknown"  # no proof was possible; a control loop treats it as critical


EXIT_CODES = {Status.OK: 0, Status.WARNING: 0, Status.CRITICAL: 3, Status.UNKNOWN: 4}
# By their codes in the kernel, in frames and in the exported library. Zero is the safe side.
STATUSES = (Status.UNKNOWN, Status.CRITICAL, Status.WARNING, Status.OK)
