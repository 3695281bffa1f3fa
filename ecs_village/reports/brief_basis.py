"""The section of a brief that says what its answer rests on."""

from collections.abc import Mapping
from typing import Any

from ecs_village.clock import Unit
from ecs_village.files.tables.wording import counted

FEW_REPEATS = 10


def length_in_words(manifest: Mapping[str, Any], steps: int | None = None) -> str:
    """Write the length of the runs, or of a number of their steps, as in "5 years" or "18 months"."""
    scenario = manifest["scenario"]
    unit = Unit(scenario["model"]["step"])
    steps = manifest.get("last_step", scenario["steps"]) if steps is None else steps
    months = round(12 * steps / unit.per_year)
    if months < 2:
        return counted(steps, unit.value)
    if months % 12 and months < 36:
        return counted(months, "month")
    return f"{months / 12:.1f} years" if months % 12 else counted(months // 12, "year")


def simulation(length: str, size: str) -> str:
    """Return the paragraph that tells a brief's reader that the answer comes from a simulation.

    `length` is text such as "5 years". `size` is text such as "about 14 households", or is empty if the size is
    unknown.
    """
    return (
        f"This is a computer simulation of one village{f' of {size}' if size else ''} over {length}. It is not a "
        "survey or a forecast. Real people may act differently, and other villages may fare differently."
    )


def chance(repeats: int, confidence: float, *, has_sets: bool) -> str:
    """Return the paragraph that tells a brief's reader how many times each scenario was run, and what a range means.

    The brief calls a confidence interval a "likely range". `has_sets` is true if the runs also drew uncertain parameter
    values, so that the interval allows for those as well as for chance.
    """
    if repeats == 1:
        return (
            "Each case was simulated only once, so chance may decide much of the result and no range can be given. "
            "Have it repeated many times before you rely on it."
        )
    few = " That is few, so treat the results as rough." if repeats < FEW_REPEATS else ""
    return (
        f"Each case was repeated {repeats:,} times, with different luck each time, and the results are averages.{few} "
        + meaning_of_a_range(confidence, has_sets=has_sets)
    )


def meaning_of_a_range(confidence: float, *, has_sets: bool) -> str:
    covers = (
        "It allows for chance and for doubt about some of the assumed values, but not for other faults in the model."
        if has_sets
        else "It allows for chance, but not for mistaken assumptions."
    )
    return f"A likely range is a {100 * confidence:g}% confidence interval for the average. {covers}"


def assumptions(manifest: Mapping[str, Any]) -> str:
    """Return the paragraph that tells a brief's reader how many of the model's values are assumed."""
    about = manifest.get("about", {})
    count = len(about.get("assumptions", ()))
    assumed = (
        f"At least {count:,} of the model's {about['parameters']:,} values are assumed or fitted, and not measured. "
        if count
        else ""
    )
    chosen = "The sizes of any shocks and payments were chosen for this study, and the answer depends on them."
    return assumed + chosen
