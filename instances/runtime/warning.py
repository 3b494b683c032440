"""Warnings about input that is taken, but may not do what its author meant."""

import inspect
import warnings

_NOT_THE_USERS = ("adrrpt_mip", "heuristics", "separation", "instances", "pydantic")


def warn_user(message: str) -> None:
    """Give a UserWarning at the user's own line. Python shows a message once for each line, so ours would hide some."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
