"""When to drop, from a batch, the lanes whose solutions have ended. Until then they take idle steps."""

_SHARE = 0.3
_FEWEST = 48
"""Idle steps of fewer lanes cost less than copying the others."""


def worth_dropping(going: int, lanes: int) -> bool:
    return not going or lanes - going >= max(_SHARE * lanes, _FEWEST)
