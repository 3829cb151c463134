"""Why a job does not go on. These messages are shown to submitters and Runners, so they hold no data or secret."""

import logging


class RefusedError(Exception):
    """The message says what is wrong, and what to do about it."""


class UnreachableError(RefusedError):
    """Remit gave no usable answer, so asking again may help."""


def explain(error: Exception) -> str:
    """A message that may leave the site. An unforeseen error's own text could quote anything, so it is only logged."""
    if isinstance(error, RefusedError):
        return str(error)
    logging.getLogger(__name__).error("Unforeseen error", exc_info=error)
    return f"The site met an unforeseen {type(error).__name__}. Ask its operator to look at its log."


def some(names: list[str]) -> str:
    """The first few of the names that a job chose, made safe to show."""
    shown = ", ".join(ascii(name[:120]) for name in sorted(names)[:5])
    return shown if len(names) <= 5 else f"{shown} and {len(names) - 5} more"
