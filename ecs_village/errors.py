"""The errors and warnings that a user's mistakes raise."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 20


class VillageError(Exception):
    """A mistake in a scenario, a call or a file. The message names the place and the cause."""


class ScenarioError(VillageError):
    """A scenario that cannot be run."""


class TableError(ScenarioError):
    """A table of the user's that cannot be used. The message lists every problem."""


class SimulationError(VillageError):
    """A simulation was asked for something that it cannot do."""


class InvariantError(SimulationError):
    """A checked run did what its model says cannot happen."""


class ResultsError(VillageError):
    """Results that cannot be read, or written where asked."""


class RunsFailed(VillageError):
    """An experiment that was sound could not be finished."""


class VillageWarning(UserWarning):
    """Something that runs, but probably not as its author meant."""


class VillageNote(VillageWarning):
    """What was made of the user's input, such as which of a survey's blanks were drawn."""


def ended() -> SimulationError:
    return SimulationError("The simulation has ended, so it can be read but not changed. Start a new one.")


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence to end an error with: the nearest choice, or else the choices."""
    options = list(choices)
    near = get_close_matches(str(word).lower(), [option.lower() for option in options], n=1)
    if near:
        return f'Did you mean "{next(option for option in options if option.lower() == near[0])}"?'
    listed = ", ".join(options[:_MOST_LISTED]) + (", ..." if len(options) > _MOST_LISTED else ".")
    return f"Choose from: {listed}" if options else "There are none to choose from."
