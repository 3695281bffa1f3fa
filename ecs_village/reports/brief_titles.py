"""The titles in a brief. They are the user's descriptions and names, and never a file's name or a parameter's key."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from ecs_village.config.arm_labels import ARM, arm_names, factors_of
from ecs_village.config.keys import RUN_SETTINGS
from ecs_village.config.loading import bundled_scenarios, load_scenario
from ecs_village.config.meanings import varied_meanings
from ecs_village.experiments.impacts.named import entries_of, overlay
from ecs_village.experiments.sweeps import column_of
from ecs_village.output.shown_units import ShownUnits
from ecs_village.reports.brief_content import Title, capitalised, shortened, uncapitalised, width_of

Choice = Mapping[str, int]
"""One combination of a study, as the place of its arm in `arms` and of each of its values in `vary`."""

LONGEST_TITLE = 200
"""The width, in letters, beyond which a title is shortened so that the brief fits on two pages."""
_LONGEST_SETTING = 130
_LONGEST_SETTINGS = 280
_LOOKS_LIKE_A_FILE = re.compile(r"\.(ya?ml|csv|xlsx?|parquet|dta|sav|json|py)\b|^(~|[A-Za-z]:)?[/\\]", re.IGNORECASE)
_ABOUT_OTHER_KEYS = re.compile(r"^(In place of|With) `[^,]*, ")
_UNNAMED_BASE = "baseline"
"""The name that `impact` gives the base case when both sides come from one file, whose description is of neither."""
_OTHER_MEANINGS = {"steps": ["Length of the simulation", "steps", ""]}
HOW_TO_GIVE_TITLES = (
    "To give a title, add a line such as `description: A drought in our village` to a scenario's file, or under an "
    "arm's name in `arms`. Then repeat the command that made these results, and write the brief again."
)


class Titles:
    """Finds the titles that a brief gives to the scenarios in some results.

    The titles come from the `description` of each scenario, as stored in the results' manifest. `notes` collects
    messages for the user about descriptions that are missing or too long.
    """

    def __init__(self, manifest: Mapping[str, Any]) -> None:
        self._manifest, self._scenario = manifest, manifest["scenario"]
        self._levels = factors_of(manifest)
        self._layers: Sequence[Mapping[str, Any]] = self._scenario.get("layers") or ()
        self._arms = next(({one["arm"]: one for one in it["arms"]} for it in self._layers[::-1] if "arms" in it), {})
        self._name = manifest.get("about", {}).get("name")
        self._shown = ShownUnits.of_manifest(manifest)
        self._meanings = _OTHER_MEANINGS | _meanings_of(manifest)
        self._notes: dict[str, None] = {}

    @property
    def notes(self) -> list[str]:
        """Messages for the user about the titles looked up so far that were missing or too long."""
        return list(self._notes)

    @property
    def arms_are_files(self) -> bool:
        """True if the compared scenarios were given to `impact` as separate files, and not listed under `arms`.

        The results do not record this directly, so it is inferred. When `impact` is given files, it names the whole
        comparison after the last scenario. This is therefore true if the comparison has that scenario's name and has no
        parameters under `vary`.
        """
        return list(self._levels.get(ARM, ()))[-1:] == [self._name] and not self._scenario["vary"]

    def heading(self, neutral: str) -> str:
        """Return the brief's heading, which is the scenario's `description`, or the text `neutral` if it has none."""
        return self._description(self._scenario.get("description")) or self._untitled(neutral)

    def choices(self) -> list[Choice]:
        """Return a dict for each scenario that a sweep compares, in the order in which the sweep runs them.

        The dict gives the scenario's position in each list under `arms` and `vary`. For example, `{"arm": 1,
        "finance.interest_rate": 0}` is the second entry of `arms` with the first interest rate.
        """
        places = product(*(range(len(levels)) for levels in self._levels.values()))
        return [dict(zip(self._levels, own, strict=True)) for own in places]

    def choices_by_name(self) -> dict[str, Choice]:
        """Return a dict from each compared scenario's name, as the tables of `impact` give it, to its settings.

        The settings are the scenario's position in each list under `arms` and `vary`, such as `{"arm": 1}`.
        """
        columns, choices = self._columns(), self.choices()
        labels = [{key: columns[key][place] for key, place in choice.items()} for choice in choices]
        return dict(zip(arm_names(labels, self._shown), choices, strict=True))

    def choice_of_design(self, row: Mapping[str, Any]) -> Choice:
        """Return which entry of `arms`, and which value of each `vary` key, one of the options compared by `best` uses.

        `row` is the option's row in the table `designs`. The result gives a position in each list, such as `{"arm":
        1}`. A varied parameter that does not apply to this option is left out.
        """
        values = {key: row.get(f"vary.{key}", row.get(key)) for key in self._levels}
        return {key: own.index(values[key]) for key, own in self._columns().items() if values[key] in own}

    def entries(self, choice: Choice, table: str) -> dict[str, dict[str, Any]]:
        """Return {name: settings} for the hazards or the programmes of one compared scenario.

        `table` is "hazards" or "programmes". `choice` gives the scenario's position in each list under `arms` and
        `vary`. The settings have dotted keys, such as "chance.2030", and those that are null are left out.
        """
        levels = {key: self._levels[key][place] for key, place in choice.items()}
        arm = self._scenario.get("arms", {}).get(levels.pop(ARM, None), {})
        parameters: dict[str, Any] = {}
        for layer in (self._scenario.get("parameters", {}), levels, arm.get("parameters", {})):
            for key, value in (leaf for name, level in layer.items() for leaf in _leaves(name, level)):
                overlay(parameters, key, value)
        return entries_of({key: value for key, value in parameters.items() if value not in (None, {})}, table)

    def of_choice(self, choice: Choice, base: Choice | None = None) -> Title:
        """Return the title of one compared scenario: its description, followed by its values of the varied parameters.

        `choice` gives the scenario's position in each list under `arms` and `vary`, and `base` does the same for the
        base case.

        With fewer than two entries under `arms`, a description would not tell the scenarios apart. The title then gives
        only the values that differ from the base case's.
        """
        is_alone = len(self._levels.get(ARM, ())) < 2 and len(choice) > 1
        text = "" if ARM not in choice or is_alone else self._of_arm(self._levels[ARM][choice[ARM]])
        differing = {key: place for key, place in choice.items() if text or (base or {}).get(key) != place}
        settings = [one for key, place in differing.items() if key != ARM for one in self._settings(key, place)]
        details = capitalised(_within_width(settings))
        return Title(text, details) if text else Title(details or "The village as it is")

    def of_one_run(self, base: str) -> Title:
        """Return the title of the scenario in a brief on a single run.

        The title is the `description` in the scenario's own file, or in the entry of `arms` that was run. `base` is the
        name of the scenario that the run is compared with.
        """
        files = [layer for layer in self._layers if not layer.get("is_override")]
        own = files[-1].get("description") if files else None
        description = self._description(own or self._scenario.get("description"))
        if description and base == _UNNAMED_BASE:
            return Title(self._untitled(f"A change to “{description}”"))
        return Title(description or self._untitled(_with_entries(self._scenario["parameters"], {})))

    def of_base_run(self, name: str) -> Title:
        """Return the title of the run with which a single run is compared, given the name of its scenario."""
        return Title(self._of_base(name, self._layers))

    def _columns(self) -> dict[str, list[Any]]:
        """Return the values that each varied key takes, converted to the form that they have in the tables of
        results.
        """
        return {key: column_of(tuple(levels)).to_list() for key, levels in self._levels.items()}

    def _of_arm(self, name: str) -> str:
        """Return the title of one of the compared scenarios, which is its `description`, or else its name in `arms`.

        The name is also used if another entry of `arms` has the same description. A brief never shows a file's name, so
        a scenario that is named after a file and has no description gets a title such as "Version 2 of the village".
        """
        stored, names = self._arms.get(name, {}), self._levels[ARM]
        if self.arms_are_files:
            return self._of_scenario_arm(name, stored.get("first", ()))
        own = stored.get("last", ())
        # A file's description is the arm's only if the arm adds nothing else.
        is_whole = len(own) == 1 or (own and "file" not in own[-1])
        description = self._description(own[-1].get("description")) if is_whole else ""
        if _LOOKS_LIKE_A_FILE.search(name) or name in bundled_scenarios():
            return description or self._untitled(f"Version {names.index(name) + 1} of the village")
        words = self._description(capitalised(name.replace("_", " ")))
        others = (one["last"][-1].get("description") for key, one in self._arms.items() if key != name and one["last"])
        is_shared = bool(description) and own[-1]["description"] in others
        return words if is_shared else description or words

    def _of_scenario_arm(self, name: str, layers: Sequence[Mapping[str, Any]]) -> str:
        """Return the title of the scenario called `name`, when the scenarios were given to `impact` as separate files.

        `impact` also runs several shocks combined, and that run gets a title such as "All the others together".
        `layers` are the files and overrides from which the scenario was built.
        """
        names, arms = self._levels[ARM], self._scenario["arms"]
        if name == names[0]:
            return self._of_base(name, layers)
        if len(names) > 2 and name == names[-1]:
            return "The other two together" if len(names) == 4 else "All the others together"
        description = self._scenario.get("description") if len(names) == 2 else None
        if found := self._description(description) or self._of_files(name, layers):
            return self._untitled(f"A change to “{found}”") if names[0] == _UNNAMED_BASE else found
        neutral = _with_entries(arms[name].get("parameters", {}), self._scenario["parameters"])
        return self._untitled(neutral if len(names) == 2 else f"{neutral} (number {names.index(name)})")

    def _of_base(self, name: str, layers: Sequence[Mapping[str, Any]]) -> str:
        """Return the title of the base case, which is the scenario that the others are compared with.

        The title is normally the `description` in the scenario file called `name`. But settings that were applied on
        top of that file can make its description untrue. The title is therefore "The same village without the change"
        if they change the run's dates or number of households, or if the user overrode a parameter.

        `layers` are the files and overrides from which the base case was built, in order.
        """
        neutral = "The same village without the change"
        if not (description := self._of_files(name, layers)):
            return neutral
        place = max(place for place, layer in enumerate(layers) if layer["name"] == name)
        later = (
            (".".join(setting["key"]), layer.get("is_override"))
            for layer in layers[place + 1 :]
            for setting in layer.get("settings", ())
        )
        is_changed = any(
            key in ("start", "steps") or key.endswith(".households") or (is_override and key not in RUN_SETTINGS)
            for key, is_override in later
        )
        return neutral if is_changed else description

    def _of_files(self, name: str, layers: Sequence[Mapping[str, Any]]) -> str:
        """Return the `description` of the scenario file called `name`, or "" if it has none.

        `layers` are the scenario files and overrides among which to look.
        """
        named = (layer for layer in layers[::-1] if layer["name"] == name and not layer.get("is_override"))
        return self._description(next(named, {}).get("description"))

    def _description(self, text: str | None) -> str:
        """Return a user's text as a title, which is on one line and is no wider than `LONGEST_TITLE`."""
        whole = " ".join((text or "").replace("`", "").split()).removesuffix(".")
        if (short := shortened(whole, LONGEST_TITLE)) != whole:
            note = f'The title "{shortened(whole, 40)}" is too long for a brief, which shows only its start.'
            self._notes[f"{note} Keep a `description` to about 25 words."] = None
        return short

    def _untitled(self, neutral: str) -> str:
        self._notes[
            f"A case has no `description` of its own, so the brief uses neutral words. {HOW_TO_GIVE_TITLES}"
        ] = None
        return shortened(neutral, LONGEST_TITLE)

    def _settings(self, key: str, place: int) -> Iterator[str]:
        """Describe one of the values listed for `key` under `vary`, as text such as "interest rate: 20%".

        `place` is the value's index in that list. A value that is a mapping may set several parameters, and one text is
        yielded for each.
        """
        leaves = dict(_leaves(key, self._levels[key][place]))
        for name, value in leaves.items():
            if name not in self._meanings:
                self._notes[
                    f'The meaning of "{name}" is not stored with these results, so the brief gives it a number. Give '
                    "the parameter an `about` if it has none, and repeat the command that made the results."
                ] = None
            number = [*self._scenario["vary"]].index(key) + 1
            about, unit, entry = self._meanings.get(name, (f"Setting {number}", "", ""))
            if name == "steps":
                unit = f"{self._scenario['model']['step']}s"
            meaning = _ABOUT_OTHER_KEYS.sub("", re.split("[.;] ", about)[0]).replace("`", "").replace("_", " ")
            meaning = uncapitalised(meaning) + (f" ({entry.replace('_', ' ')})" if entry else "")
            yield f"{shortened(meaning, _LONGEST_SETTING - 40)}: {shortened(self._value(value, unit, place), 40)}"

    def _value(self, value: Any, unit: str, place: int) -> str:
        """Write one value of a varied parameter in words, with its unit.

        A mapping or a file cannot be written briefly, so it is called "version 1", "version 2" and so on. `place` is
        its index in the parameter's list of values.
        """
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, int | float):
            if unit == "share":
                return f"{100 * value:.6g}%"
            number, unit, currency = self._shown.number(value, unit), self._shown.unit(unit), self._shown.currency
            figure = f"{number:,.10g}" if number == value else f"{number:,.4g}"
            if unit.startswith(currency):
                return f"{currency} {figure}{unit.removeprefix(currency)}".removeprefix("money ")
            return figure if unit == "factor" else f"{figure} {unit}".rstrip()
        if isinstance(value, list) and value:
            return ", ".join(self._value(item, unit, place) for item in value)
        if value is None or value in ([], {}):
            return "as usual" if value == {} else "none"
        if isinstance(value, Mapping) or _LOOKS_LIKE_A_FILE.search(str(value)):
            return f"version {place + 1}"
        return str(value).replace("_", " ")


def _meanings_of(manifest: Mapping[str, Any]) -> dict[str, list[str]]:
    """Return the meaning of each parameter that the runs varied, from the results' manifest.

    Results from ecs-village 0.2 do not store these meanings. They are then read from the bundled scenario that the
    results are based on, if there is one.
    """
    about, vary = manifest.get("about", {}), manifest["scenario"]["vary"]
    if "varied" in about or not vary or about.get("base") not in bundled_scenarios():
        return dict(about.get("varied", {}))
    return varied_meanings(load_scenario(about["base"]), vary)


def _leaves(key: str, level: Any) -> Iterator[tuple[str, Any]]:
    """Yield the dotted name and the value of each parameter that is set when a varied `key` takes the value `level`.

    A nested mapping sets several parameters. A mapping with the key `file` names an input table, and counts as one
    value.
    """
    if isinstance(level, Mapping) and level and "file" not in level:
        for name, item in level.items():
            yield from _leaves(f"{key}.{name}", item)
    else:
        yield key, level


def _within_width(settings: Sequence[str]) -> str:
    """Join texts such as "interest rate: 20%" with semicolons. If they do not all fit in a title, end with "and N
    more".
    """
    count = len(settings)
    while count > 1 and width_of("; ".join(settings[:count])) > _LONGEST_SETTINGS:
        count -= 1
    rest = [f"and {len(settings) - count} more"] if count < len(settings) else []
    return "; ".join([*settings[:count], *rest])


def _with_entries(parameters: Mapping[str, Any], base: Mapping[str, Any]) -> str:
    """Return a title, such as "The village with drought", for a scenario that has no description.

    The title names the hazards and programmes that are in the scenario's `parameters` but not in the `base` parameters.
    """
    names = [
        name.replace("_", " ")
        for table in ("hazards", "programmes")
        for name, entry in (parameters.get(table) or {}).items()
        if isinstance(entry, Mapping) and name not in (base.get(table) or {})
    ]
    return f"The village with {' and '.join(names)}" if names else "The village with the change"
