"""The errors and warnings that a user's mistakes raise."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 20


class VillageError(Exception):
    """The base class of the errors for a mistake in a scenario, a call or a file.

    The message names the place and the cause. Catch this class to handle any of the package's own errors.
    """


class ScenarioError(VillageError):
    """The error raised when a scenario cannot be run, as when it has an unknown key or a value out of range."""


class TableError(ScenarioError):
    """The error raised when an input table, such as a survey, cannot be used. The message lists every problem."""


class SimulationError(VillageError):
    """The error raised when a system or a script asks a simulation for something that it cannot do."""


class InvariantError(SimulationError):
    """The error raised when a run with checks turned on breaks an invariant (a condition that must always hold)."""


class ResultsError(VillageError):
    """The error raised when stored results cannot be read, or cannot be written to the place that was given."""


class RunsFailed(VillageError):
    """The error raised when an experiment was set up correctly, but its runs could not be finished."""


class VillageWarning(UserWarning):
    """A warning that a scenario or a call will run, but probably not as its author meant."""


class VillageNote(VillageWarning):
    """A mild warning that says how the user's input was read, such as which survey blanks were filled at random."""


def ended() -> SimulationError:
    """Return the error to raise when something tries to change a simulation that has ended."""
    return SimulationError("The simulation has ended, so it can be read but not changed. Start a new one.")


def suggest(word: object, choices: Iterable[str]) -> str:
    """Return a sentence to end an error message about an unknown word, which helps the user to correct it.

    The sentence offers the one of `choices` that is spelt most like `word`. If none is close, it lists the first 20.

    Example:
        ev.suggest("maze", ["maize", "rice"])  # 'Did you mean "maize"?'
    """
    options = list(choices)
    near = get_close_matches(str(word).lower(), [option.lower() for option in options], n=1)
    if near:
        return f'Did you mean "{next(option for option in options if option.lower() == near[0])}"?'
    listed = ", ".join(options[:_MOST_LISTED]) + (", ..." if len(options) > _MOST_LISTED else ".")
    return f"Choose from: {listed}" if options else "There are none to choose from."
