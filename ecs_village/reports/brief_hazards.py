"""The paragraphs of a brief that say when each hazard is assumed to strike, and what a strike is assumed to do."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ecs_village.clock import Clock, Unit
from ecs_village.config.arm_labels import ARM, factors_of
from ecs_village.experiments.impacts.phrases import listed
from ecs_village.files.tables.wording import counted
from ecs_village.model.hazards import Hazard, years_of
from ecs_village.reports.brief_content import capitalised, share_in_words, shortened, uncapitalised
from ecs_village.reports.brief_titles import Choice, Titles

Settings = Mapping[str, Any]
"""The settings of one hazard, by dotted keys such as "chance.2030"."""

_USUAL = Hazard()
"""The defaults, for the settings that a hazard under `vary` leaves out."""
_MOST_HAZARDS = 2
_MOST_VERSIONS = 3
_MOST_CASES = 3
_MOST_YEARS = 6
_MOST_EFFECTS = 4
_FACTOR_ON = re.compile(r"^A (factor|multiplier) on ")


def hazards_in_words(manifest: Mapping[str, Any], titles: Titles, cases: Mapping[str, Choice]) -> Iterator[str]:
    """Yield paragraphs that tell the reader of a brief (a two-page report) when each hazard strikes and what it does.

    Only the first two hazards get a paragraph. A sentence that is true of only some of the compared scenarios names
    them, as in "In option 2, the chance of drought is 20% in each year."

    `cases` has an entry for each compared scenario. The key is its label, such as "option 2". The value identifies it
    by its position in each of the scenario file's lists under `arms` and `vary`.
    """
    hazards = {label: titles.entries(choice, "hazards") for label, choice in cases.items()}
    names = [*dict.fromkeys(name for own in hazards.values() for name in own)]
    for name in names[:_MOST_HAZARDS]:
        words, owners = _Words(manifest, name), {label: own[name] for label, own in hazards.items() if name in own}
        timings = _cases_by_text({label: words.timing(own, cases[label]) for label, own in owners.items()})
        sentences = [
            f"It is assumed that {text}." if len(labels) == len(cases) > 1 else f"In {_named(labels)}, {text}."
            for text, labels in [*timings.items()][:_MOST_VERSIONS]
        ]
        if len(timings) > _MOST_VERSIONS:
            sentences.append("The other cases assume other timings.")
        (strike, labels), *others = _cases_by_text({label: words.strike(own) for label, own in owners.items()}).items()
        sentences.append(f"In {_named(labels)}, {strike}. Other cases differ." if others else f"{capitalised(strike)}.")
        if name == names[:_MOST_HAZARDS][-1] and (rest := names[_MOST_HAZARDS:]):
            sentences.append(f"The study has {counted(len(rest), 'more hazard')}.")
        yield " ".join(sentences)


class _Words:
    """Puts the settings of the hazard called `name` into words, for the years that a study's runs cover."""

    def __init__(self, manifest: Mapping[str, Any], name: str) -> None:
        self._manifest, self._scenario, self._name = manifest, manifest["scenario"], name
        self._title = shortened(name.replace("_", " "), 50)
        start, steps = self._scenario["start"], manifest.get("last_step", self._scenario["steps"])
        start = start if isinstance(start, int) else dt.date.fromisoformat(str(start))
        self._clock = Clock(Unit(self._scenario["model"]["step"]), start, steps)

    def timing(self, hazard: Settings, choice: Choice) -> str:
        """Return a clause on when the hazard strikes, such as "the chance of drought is 20% in each year".

        `choice` gives the position of the hazard's scenario in each list under `arms` and `vary`.
        """
        years = self._years(hazard.get("month", _USUAL.month))
        if self._is_among(self._scenario.get("uncertainty", ()), "chance", "years", "index", "above", "below"):
            return f"how often {self._title} strikes is uncertain"
        if not years:
            return f"{self._title} cannot strike in the time simulated"
        if "years" in hazard:
            return f"{self._title} strikes in {_some_years([year for year in years if year in hazard['years']])}"
        if "above" in hazard or "below" in hazard:
            return self._from_index(hazard, choice, years)
        drifting = {key.removeprefix("chance."): value for key, value in hazard.items() if key.startswith("chance.")}
        chance: Any = drifting or hazard.get("chance")
        chances = {year: Hazard(chance=chance).chance_in(year) for year in years}
        return f"the chance of {self._title} {_course(chances)}"

    def strike(self, hazard: Settings) -> str:
        """Return a clause on how long one strike lasts, and on how it changes the model's parameters."""
        uncertain = self._scenario.get("uncertainty", ())
        meanings = self._manifest.get("about", {}).get("hazard_meanings", {})
        severity, months = hazard.get("severity", _USUAL.severity), hazard.get("months", _USUAL.months)
        powers = severity if isinstance(severity, Sequence) else [severity]
        changes = {key: value for key, value in hazard.items() if key.partition(".")[0] in ("scale", "set", "action")}
        effects: list[str] = []
        for key, value in changes.items():
            kind, _, target = key.partition(".")
            if target not in meanings or len(effects) == _MOST_EFFECTS:
                continue
            what = _plain_meaning(*meanings[target])
            if kind == "set" or self._is_among(uncertain, key, "severity"):
                effects.append(f"changes {what}")
            elif sizes := _sizes(value, powers):
                effects.append(f"{'raises' if value > 1 else 'lowers'} {what} by {sizes}")
            else:
                effects.append(f"leaves {what} as it is")
        if rest := len(changes) - len(effects):
            effects.append(f"makes {counted(rest, 'other change' if effects else 'change')} in the model")
        length = "an uncertain time" if self._is_among(uncertain, "months") else counted(months, "month")
        if [*changes] == ["action"]:
            return "each strike is a single event, whose effects the model works out"
        return f"each strike lasts {length}, and {listed(effects)}"

    def _from_index(self, hazard: Settings, choice: Choice, years: Sequence[int]) -> str:
        """Describe when a hazard strikes, if a table of yearly values such as rainfall triggers it.

        An example is "drought strikes when a table's value for the year is below 600, which happens in 2026". Only
        years in `years` are named. No years are named if the table's values were not stored with the results, or if the
        runs use different tables.
        """
        side = "below" if "below" in hazard else "above"
        text = f"{self._title} strikes when a table's value for the year is {side} {hazard[side]:,.10g}"
        arm = factors_of(self._manifest)[ARM][choice[ARM]] if ARM in choice else ""
        values = self._manifest.get("about", {}).get("hazard_indices", {}).get(arm, {}).get(self._name)
        if values is None or self._is_among(self._scenario["vary"], "index"):
            return text
        sign = -1 if side == "below" else 1
        struck = [year for year in years if str(year) in values and sign * values[str(year)] > sign * hazard[side]]
        return f"{text}, which happens in {_some_years(struck)}"

    def _years(self, month: int) -> list[int]:
        """Return the years in which a strike that starts in `month` would start within the run."""
        clock, years = self._clock, years_of(self._clock)
        if isinstance(clock.start, int):
            return [*years]
        return [year for year in years if clock.start <= dt.date(year, month, 1) <= clock.date_of(clock.steps)]

    def _is_among(self, keys: Iterable[str], *settings: str) -> bool:
        """Return whether any of the parameter names in `keys` overlaps one of this hazard's `settings`.

        For example, the setting "chance" of a drought is matched by "hazards.drought.chance". It is also matched by a
        part of it ("hazards.drought.chance.2030"), and by a group that contains it ("hazards.drought").
        """
        own = [f"hazards.{self._name}.{setting}." for setting in settings]
        return any(one.startswith(f"{key}.") or f"{key}.".startswith(one) for key in keys for one in own)


def _course(chances: Mapping[int, float]) -> str:
    """Write how a chance moves over the years, as in "rises from 20% in 2024 to 50% in 2028"."""
    values, years = [*chances.values()], [*chances]
    words = {year: share_in_words(chance) for year, chance in chances.items()}
    if len({*words.values()}) == 1:
        return f"is {words[years[0]]} in each year"
    ends = f"from {words[years[0]]} in {years[0]} to {words[years[-1]]} in {years[-1]}"
    if values in (sorted(values), sorted(values, reverse=True)):
        return f"{'rises' if values[0] < values[-1] else 'falls'} {ends}"
    turn = max(years[1:-1], key=lambda year: abs(2 * chances[year] - values[0] - values[-1]))
    return f"goes {ends}, by way of {words[turn]} in {turn}"


def _sizes(factor: float, powers: Sequence[float]) -> str:
    """Write how much a hazard changes a parameter, as in "16% to 41%", or return "" if it changes nothing.

    A strike multiplies the parameter by `factor` raised to the power of the strike's severity. `powers` holds that
    severity, or the two ends of its range.
    """
    sizes = sorted(abs(factor**power - 1) for power in powers)
    return " to ".join(dict.fromkeys(map(share_in_words, sizes))) if any(sizes) else ""


def _plain_meaning(about: str, _unit: str, owner: str) -> str:
    """Return a short phrase that names a parameter in a sentence, such as "the yield (maize)".

    `about` is the parameter's description, of which only the first clause is kept. `owner` is the crop or other item to
    which the parameter applies. It is added in brackets unless it is empty.
    """
    meaning = uncapitalised(re.split("[.,;] ", _FACTOR_ON.sub("", about))[0])
    meaning = meaning if re.match(r"(the|an?|each|every|how|what|whether) ", meaning) else f"the {meaning}"
    return (
        (shortened(meaning, 100) + (f" ({shortened(owner, 25)})" if owner else "")).replace("`", "").replace("_", " ")
    )


def _some_years(years: Sequence[int]) -> str:
    """Join some years for a sentence. With more than six, give the number of years instead."""
    if len(years) > _MOST_YEARS:
        return f"{len(years):,} years from {years[0]} to {years[-1]}"
    return listed([*map(str, years)]) if years else "none of the years simulated"


def _cases_by_text(texts: Mapping[str, str]) -> dict[str, list[str]]:
    """Group the scenarios that share a sentence, so that the sentence need be written only once.

    `texts` maps each scenario's label to its sentence. The result maps each sentence to its labels, in the same order.
    """
    return {text: [label for label, own in texts.items() if own == text] for text in texts.values()}


def _named(labels: Sequence[str]) -> str:
    """Join scenario labels for a sentence. With more than three, name two and say how many others there are."""
    return listed([*labels] if len(labels) <= _MOST_CASES else [*labels[:2], counted(len(labels) - 2, "other")])
