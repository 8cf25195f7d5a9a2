"""The one kind of error that a user can act on."""

from collections.abc import Iterable


class InputError(Exception):
    """The files or options cannot give what was asked for."""


def missing(what: str, name: str, available: Iterable[str]) -> InputError:
    return InputError(f"there is no {what} '{name}'. There are: {', '.join(available) or 'none'}")
