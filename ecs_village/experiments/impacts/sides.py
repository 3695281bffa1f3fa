"""Descriptions of how an arm's settings differ from the reference's, with which every impact's answer begins."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ecs_village.experiments.impacts.named import HAZARDS, PROGRAMMES
from ecs_village.experiments.impacts.pairs import Pairs
from ecs_village.files.tables.wording import counted
from ecs_village.output.shown_units import ShownUnits
from ecs_village.output.wording import in_yaml

MOST_DIFFERENCES = 8
"""The most differences that an answer lists. More than this suggests two different villages, and not one shock."""
LISTED_WITH = "; "
_LONGEST_VALUE = 40


def differences_in_words(pairs: Pairs, arm: int, reference: int) -> list[str]:
    """Return a phrase for each way in which the scenario `arm` differs from the scenario `reference`.

    A difference may be in a hazard, programme, system, dated change, input table or parameter.
    """
    ours, theirs = pairs.differences(arm, reference), pairs.differences(reference, arm)
    phrases = list(_setup_phrases(*(pairs.scenarios[one]["model"]["setup"] for one in (arm, reference))))
    groups = [{key.partition(".")[0] for key in pairs.scenarios[one]["parameters"]} for one in (arm, reference)]
    tables = [
        key.removesuffix(".checksum")
        for one in (arm, reference)
        for key in pairs.values(one)
        if key.endswith(".checksum")
    ]
    shown = ShownUnits.of_manifest(pairs.manifest)
    entries = {
        f"{table}.{name}.": (f"{table.removesuffix('s')} {name}", name in here, name in there)
        for table, of_arm in ((HAZARDS, pairs.hazards), (PROGRAMMES, pairs.programmes))
        for here, there in [(of_arm(arm), of_arm(reference))]
        for name in here | there
    }
    for key, own in ours.items():
        kind, _, name = key.partition(" ")
        entry = next((prefix for prefix in entries if key.startswith(prefix)), None)
        keys = [one.removeprefix(entry) for one in ours if one.startswith(entry)] if entry else []
        if entry and not (len(keys) == 1 and all(entries[entry])):  # A single difference is listed as a parameter.
            phrases.append(_entry_phrase(*entries[entry], keys))
        elif kind == "system":
            phrases.append(_system_phrase(name, own is not None, theirs[key] is not None))
        elif kind == "edit":
            phrases.append(name if own else f"not had {name}")
        elif kind == "change":
            changed = dict.fromkeys(k for one in own or theirs[key] for k in (*one["set"], *one.get("scale", ())))
            has = "another" if own and theirs[key] else "a" if own else "no"
            phrases.append(f"{has} dated change {name} to {', '.join(changed)}")
        elif table := next((one for one in tables if f"{key}.".startswith(f"{one}.")), None):
            phrases += [] if key == f"{table}.file" else [f"another table for {table}"]
        elif key.partition(".")[0] not in groups[0] ^ groups[1]:  # Such a group comes with a system, which is named.
            here, there = (_shortened(shown.written(key, value)) for value in (own, theirs[key]))
            phrases.append(f"{key} = {here} in place of {there}")
    return list(dict.fromkeys(phrases))


def opening(arm: str, reference: str, differences: Sequence[str]) -> str:
    """Return sentences that name the two compared scenarios, `arm` and `reference`, and list their `differences`."""
    if not differences:
        return f"This compares {arm} with {reference}. Their systems, dated changes and values are the same."
    listed = LISTED_WITH.join(differences[:MOST_DIFFERENCES])
    told = f"This compares {arm} with {reference}. The first has {listed}"
    if len(differences) <= MOST_DIFFERENCES:
        return f"{told}."
    more = counted(len(differences) - MOST_DIFFERENCES, "more difference")
    return f"{told}; and {more}. {long_list(arm, reference, differences)}"


def long_list(arm: str, reference: str, differences: Sequence[str]) -> str:
    """Return the warning that the scenario `arm` differs from the baseline in too many ways to be a single shock."""
    return (
        f'"{arm}" differs from "{reference}" in {len(differences):,} ways, which is a long list, and the effect comes '
        "from all of them together. If some describe the place and not the shock, put those in a file that both "
        "scenarios extend."
    )


def unpaired(arm: str, reference: str, subject: str) -> str:
    """Return the warning that two scenarios start with different households, so that only their means are compared."""
    return (
        f'"{arm}" and "{reference}" start with different {subject}s, so those have no twins. They are compared as '
        f"unpaired villages: each effect is the difference between the two villages' means, and each village's "
        f"{subject}s are grouped by how they start in that village."
    )


def _setup_phrases(ours: Sequence[Mapping[str, Any]], theirs: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """Yield a phrase for each set-up system (one that builds the starting village) that differs between two scenarios.

    `ours` lists the set-up systems of the scenario being studied, and `theirs` lists those of the baseline scenario.
    """
    here, there = (
        {one["name"]: (one["use"].rpartition(":")[2], one["with"]) for one in side} for side in (ours, theirs)
    )
    for name in (name for name in here | there if here.get(name) != there.get(name)):
        yield f"{_system_phrase(name, name in here, name in there)} at set-up"


def _system_phrase(name: str, is_here: bool, is_there: bool) -> str:
    """Return a phrase, such as "the system X" or "no X", for a system that differs between two scenarios.

    `is_here` says whether the scenario being studied has the system, and `is_there` whether the baseline has it.
    """
    return f"another {name}" if is_here and is_there else f"the system {name}" if is_here else f"no {name}"


def _entry_phrase(title: str, is_here: bool, is_there: bool, keys: Sequence[str]) -> str:
    """Return a phrase, such as "no hazard drought", for a hazard or programme that differs between two scenarios.

    `is_here` says whether the scenario being studied has it, and `is_there` whether the baseline has it. If both do,
    the phrase names the differing settings, which are in `keys`.
    """
    if is_here and is_there:
        fields = dict.fromkeys(f"`{key.partition('.')[0]}`" for key in keys)
        return f"the {title} with another {' and '.join(fields)}"
    return f"the {title}" if is_here else f"no {title}"


def _shortened(value: Any) -> str:
    """Format a value as YAML, cut short if it is over 40 characters."""
    text = in_yaml(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 3]}..."
