"""The errors that a user may meet. Each message is a sentence that names the cause."""

from typing import Any


class MnvrError(Exception):
    """Something that mnvr can explain in a sentence. ``key`` is any project key at fault."""

    key: tuple[str | int, ...] = ()


class InputError(MnvrError, ValueError):
    """A file or a value is wrong."""


class NoSolutionError(MnvrError):
    """The input is sound, but no answer exists or none was reached."""


class ImpactError(NoSolutionError):
    """The orbit meets the surface, ``t_s`` seconds from its epoch."""

    def __init__(self, message: str, t_s: float = 0.0, _flown: Any = None) -> None:
        super().__init__(message)
        self.t_s = t_s
        # The trajectory up to then, if there is one.
        self._flown = _flown

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the trajectory, which cannot go to another process."""
        return type(self), (str(self), self.t_s)


class CancelledError(MnvrError):
    """Raised by a progress callback to stop the work."""
