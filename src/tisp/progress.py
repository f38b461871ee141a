"""The channel through which all work reports its progress."""

import logging

log = logging.getLogger("tisp")


def progress(task: str, done: float, total: float) -> None:
    """Report how far a task is, as a debug record that the terminal draws as a bar."""
    log.debug("%s: %g of %g", task, done, total, extra={"progress": (task, done, total)})
