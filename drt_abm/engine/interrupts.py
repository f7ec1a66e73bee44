"""A model that was stopped in the middle of an event may be half changed. This keeps it from giving a wrong day."""

from collections.abc import Iterator
from contextlib import contextmanager

from drt_abm.engine.clock import MS, format_clock
from drt_abm.engine.devs import Simulator
from drt_abm.errors import InputError


class InterruptGuard:
    """The guard knows whether a model is between events, and refuses to let it go on if it is not."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._is_changing = False
        self._failure = ""
        self.is_paused = False
        """This is true while a Gymnasium environment holds the model in the middle of a decision."""

    @property
    def is_in_event(self) -> bool:
        """Tell whether the model is in the middle of an event or a decision."""
        return self._is_changing or self.is_paused

    def check(self) -> None:
        """Raise an `InputError` unless the model is whole."""
        if self._failure:
            raise InputError(
                f"This model was stopped by {self._failure} at {format_clock(self._simulator.now / MS)}, in the middle "
                "of an event, so the rest of its day would be wrong. Make a new DRTModel and run that."
            )
        if self.is_in_event:
            raise InputError(
                "This model is in the middle of an event, or was interrupted in one, so it can neither advance nor "
                "give results. After an interrupt, make a new DRTModel and run that."
            )

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Guard a block that changes the model. An error or an interrupt within it ends the model's day."""
        self.check()
        self._is_changing = True
        try:
            yield
        except BaseException as error:
            self._failure = type(error).__name__
            raise
        self._is_changing = False
