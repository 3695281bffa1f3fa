"""Describes a scenario as Markdown in the ODD protocol: Overview, Design concepts and Details.

ODD is the standard description of an agent-based model (Grimm and others 2020, JASSS 23(2) 7).
"""

import inspect
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from ecs_village.config.descriptions import (
    NEW_ENTRY,
    SETUP_ONLY,
    Row,
    in_currency,
    parameter_rows,
    period,
    sets_in_words,
)
from ecs_village.config.keys import has_key, holder_of
from ecs_village.config.land_units import shown_units
from ecs_village.config.loading import ScenarioSource, bundled_scenarios, load_scenario
from ecs_village.config.manifests import arm_in_words, differences, versions
from ecs_village.config.scenario import Scenario, without_experiments
from ecs_village.config.schedules import SystemSpec
from ecs_village.config.settings import is_within
from ecs_village.config.stored_layers import short_name
from ecs_village.files.tables.wording import counted
from ecs_village.model.docstrings import own_doc
from ecs_village.model.observers import Interval
from ecs_village.model.parameters import TableUse, entries
from ecs_village.model.systems import System
from ecs_village.output.wording import in_yaml
from ecs_village.reports.markdown import GAP, Marked, bullets, code, fenced, gap, paragraphs, table, text
from ecs_village.reports.odd_files import File, file_table, files_of, without_folders
from ecs_village.reports.odd_hazards import hazards_and_programmes
from ecs_village.reports.odd_sources import arguments_of, idle, lenders, span
from ecs_village.reports.odd_variables import meaning_of, variable_table
from ecs_village.running.idle_queries import is_users
from ecs_village.running.inventory import components_named_by, kinds_in
from ecs_village.running.simulation import Simulation

__all__ = ["CONCEPTS", "GAP", "odd"]

CONCEPTS = {
    "Basic principles": "the theories or evidence on which the model rests",
    "Emergence": "which results emerge, and which the rules impose",
    "Adaptation": "the decisions that agents make",
    "Objectives": "what those decisions aim at",
    "Learning": "whether agents change how they decide",
    "Prediction": "what agents expect of the future",
    "Sensing": "what agents know",
    "Interaction": "how agents affect each other",
    "Stochasticity": "what is drawn at random, and why",
    "Collectives": "the groups that agents form",
}
_CALENDARS = {"month": "On the first of each month", "week": "On Sundays", "month_end": "At each month's end"}
_REFERENCES = (
    "Grimm and others (2006). A standard protocol for describing individual-based and agent-based models. Ecological "
    "Modelling 198, 115-126.",
    "Grimm and others (2020). The ODD protocol for describing agent-based and other simulation models: a second update "
    "to improve clarity, replication, and structural realism. JASSS 23(2) 7. doi:10.18564/jasss.4259",
)


def odd(scenario: ScenarioSource) -> str:
    """Return a scenario's description in the ODD protocol (Overview, Design concepts, Details), as Markdown.

    `scenario` is anything that `load_scenario` takes. Its starting village is built so that it can be described, but no
    step is run. Whatever only the author can say is left as a placeholder marked "TO WRITE". Raise `ScenarioError` if
    the scenario is not valid.
    """
    study = load_scenario(scenario)
    return without_folders("\n\n".join(filter(None, _Odd(study).blocks())) + "\n", study)


class _Odd:
    """Writes the ODD description (the standard write-up of an agent-based model) of a scenario.

    `blocks` yields the whole of it as Markdown, and each other public method yields one section.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.sim = scenario, Simulation(without_experiments(scenario))
        self.sim.check_needs()
        self.shown = shown_units(scenario)
        self.paper = scenario.observer.publication or scenario.base.observer.publication
        self.published = None if self.paper is None else load_scenario(self.paper.scenario)
        self.every_arm = [scenario, *scenario.arms.values()]
        self.systems: list[SystemSpec] = []
        for one in self.every_arm:
            self.systems += [
                spec for spec in one.systems if (spec.name, spec.kind) not in _names_and_classes(self.systems)
            ]
        self.unused = idle(scenario, self.paper)
        self.files = files_of(scenario)
        self.notes = list(dict.fromkeys(note for one in self.every_arm for note in one.notes()))
        self.other_papers = list(lenders([*scenario.setup, *self.systems], self.published))

    def blocks(self) -> Iterator[str]:
        """Yield the whole description, block by block. A section that has nothing to say is left out."""
        yield f"# ODD description of {text(short_name(self.scenario.name))}"
        yield (
            "The model description follows the ODD (Overview, Design concepts, Details) protocol for describing "
            "individual- and agent-based models (Grimm et al. 2006), as updated by Grimm et al. (2020). It was "
            f"written from the scenario by ecs-village {versions()['ecs-village']}. What only the author can say is "
            "marked in bold, between square brackets."
        )
        sections = {
            "1. Purpose and patterns": self.purpose,
            "2. Entities, state variables and scales": self.entities,
            "3. Process overview and scheduling": self.schedule,
            "4. Design concepts": self.concepts,
            "5. Initialisation": self.initialisation,
            "6. Input data": self.inputs,
            "7. Submodels": self.submodels,
            "Differences from the published model": self.differences,
            "Simulation experiments": self.experiments,
            "Parameters": self.parameters,
            "References": self.references,
        }
        for title, section in sections.items():
            if body := list(filter(None, section())):
                yield from (f"## {title}", *body)

    def purpose(self) -> Iterator[str]:
        """Yield section 1 of the ODD description: the model's purpose, its papers, and the observed patterns that test
        it.
        """
        if self.paper is not None:
            yield text(self.paper.purpose)
            yield text(f"It is a re-implementation, from its description, of the model in: {self.paper.citation}")
        for paper, names in self.other_papers:
            yield text(f"From another model come {', '.join(names)}. They re-implement parts of: {paper.citation}")
        if self.scenario.description:
            yield text(f"This scenario: {self.scenario.description}")
        yield gap("the question that your study asks of the model")
        yield text(self.paper.patterns) if self.paper else ""
        yield gap("the observed patterns by which you judge that the model suits that question")

    def entities(self) -> Iterator[str]:
        """Yield section 2: each kind of entity with its state variables, and the scales of time, space and money."""
        yield "An entity's state variables are grouped in components. The numbers are those at the start."
        static = self.paper.static if self.paper else None
        if static is None:
            yield gap("which state variables are static, and which change during a run")
        else:
            yield "A static variable keeps the value that its entity was made with. Systems may change a dynamic one."
            if self._has_other_systems():
                yield gap("variables are marked static as in the published model, so check if your systems change any")
        kinds = kinds_in(self.sim, self.paper.entities if self.paper else {})
        for kind in kinds:
            yield f"### {text(kind.name)} ({kind.number:,})"
            rows = ((code(one.__name__), f"{number:,}", meaning_of(one)) for one, number in kind.components.items())
            yield table(["Component", "Held by", "Meaning"], rows)
            yield variable_table(kind.components, static)
        held = {component for kind in kinds for component in kind.components}
        if later := [one for one in components_named_by(spec.kind for spec in self.systems) if one not in held]:
            yield "### Components that no entity has at the start"
            yield "The systems' code names these too, and uses one only where an entity has it."
            yield table(["Component", "Meaning"], ((code(one.__name__), meaning_of(one)) for one in later))
            yield variable_table(later, static)
        yield "### Scales"
        yield f"Time advances by one {self.scenario.unit} a step, for {period(self.scenario)}."
        yield from self._space()
        if any("{currency}" in entry.declaration.unit for entry in entries(self.scenario.parameters)):
            yield text(f"The scenario's currency is {self.scenario.currency}, and all money is counted in it.")
        if self.shown.declared:
            yield (
                f"Land is given by the {self.scenario.land_unit}. A state variable or a column of results keeps the "
                "unit that its name or its description gives."
            )

    def _space(self) -> Iterator[str]:
        """Yield the text on how the model represents space, for the ODD description (its standard write-up).

        The text can depend on parameters, such as the size of a grid. It is therefore also worked out for each scenario
        under `arms`, and for the lowest and highest value of each varied parameter. Any versions that differ are listed
        after the main text.
        """
        if self.paper is None:
            yield gap("how space is represented, and its resolution and extent")
        elif isinstance(space := self.paper.space, str):
            yield text(self.shown.filled(space))
        else:
            study = self.scenario
            yield text(usual := self.shown.filled(space(study.parameters)))
            others = {f"In the arm {name}": arm for name, arm in study.arms.items()}
            for key, levels in {**study.vary, **study.uncertainty}.items():
                if has_key(study, key) and type(study.value(key)) in (int, float):
                    ends = (min(levels), max(levels))
                    others |= {
                        f"With `{key}` at {self.shown.value(key, end)}": self.sim.scenario.override({key: end})
                        for end in ends
                    }
            described = {where: self.shown.filled(space(other.parameters)) for where, other in others.items()}
            yield bullets(f"{where}: {words}" for where, words in described.items() if words != usual)

    def schedule(self) -> Iterator[str]:
        """Yield section 3: the systems in the order in which they run, with when each runs and what it does."""
        yield (
            "At the start of each step, any dated changes take effect. Then each system takes its turn, in this order, "
            "and sees what those before it have done. The state is recorded last."
        )
        rows = [
            (str(number), text(spec.name), self._how_often(spec), _docstring_paragraphs(spec.kind)[0])
            for number, spec in enumerate(self.scenario.systems, 1)
        ]
        yield table(["", "System", "When", "What it does"], rows)
        order = gap("the order in which entities act within a system's turn, and when others see what they have done")
        yield text(self.paper.order) if self.paper and self.paper.order else order
        if self._has_other_systems():
            yield gap("the order in which entities act in the systems that you have added or changed")
        for name, arm in self.scenario.arms.items():
            if _names_and_classes(arm.systems) != _names_and_classes(self.scenario.systems):
                yield text(f"In the arm {name}, the order is {', '.join(map(_label, arm.systems))}.")

    def concepts(self) -> Iterator[str]:
        """Yield section 4: the design concepts, and the statistics that a run reports."""
        given = self.paper.concepts if self.paper else {}
        if self._has_other_systems():
            yield gap("what follows is of the published model, so revise it for the systems that you have changed")
        for name, question in CONCEPTS.items():
            yield f"**{name}.** {text(given[name]) if name in given else gap(question)}"
        every = self.scenario.record_every
        kept = "Only the summary and the events are kept."
        kept = kept if every is Interval.NEVER else f"The state is recorded at the start, and after every {every}."
        yield f"**Observation.** {kept} The summary of a run has these statistics, and any that a system measures."
        statistics = self.scenario.observer.statistics.items()
        rows = ((code(name), one.meaning, in_currency(one.unit, self.scenario.currency)) for name, one in statistics)
        yield table(["Statistic", "Meaning", "Unit"], rows)

    def initialisation(self) -> Iterator[str]:
        """Yield section 5 of the ODD description: how the starting village is made, and from which tables."""
        yield (
            f"The set-up runs once, before the first step. With the seed {self.scenario.seed}, it gives the numbers in "
            "section 2. Whatever it draws differs from seed to seed."
        )
        if self.scenario.arms or self.scenario.vary or self.scenario.uncertainty:
            yield "The set-up runs again for each arm and level, with the values under Simulation experiments."
        for spec in self.scenario.setup:
            yield from self._describe_system(spec)
        if files := self._files("initialisation"):
            yield "### Data"
            yield "The opening state is made from these tables."
            yield file_table(files)
            yield gap("who collected these tables, when, and how a reader can get them")
        on_inputs = self._notes_on(self._files("time series"))
        yield bullets(note for note in self.notes if note not in on_inputs)
        if overview := [*self.scenario.observer().overview(self.sim)]:
            yield "The opening village, as it was read from the tables:"
            yield fenced(line for line in overview if line.strip())

    def inputs(self) -> Iterator[str]:
        """Yield section 6 of the ODD description: the time series files, and the parameters that change on set dates.

        In the ODD protocol, "input data" means only what drives a run over time. Surveys and fixed parameters are
        described in other sections.
        """
        files, own = self._files("time series"), [change.in_words(self.shown) for change in self.scenario.changes]
        changes = own + [
            f"In the arm {name}, {change.in_words(self.shown)}"
            for name, arm in self.scenario.arms.items()
            for change in arm.changes
            if change.in_words(self.shown) not in own
        ]
        if files:
            yield "These files drive the model as it runs."
            yield file_table(files)
            yield gap("what these files hold and in what units, who collected them, and how a reader can get them")
            yield bullets(self._notes_on(files))
        if changes:
            yield "These values change on given dates. Each holds through its last date."
            yield bullets(changes)
        if not files and not changes:
            yield "The model does not use input data to represent time-varying processes."

    def submodels(self) -> Iterator[str]:
        """Yield section 7: a description of each system, hazard and programme."""
        if self.paper is not None:
            yield "A code or a number in brackets is a section of the paper that the system comes from."
            yield gap(
                "these are summaries, so say where the rules are in full: in the paper, and where it is silent, under "
                "the readings on the model's page of the ecs-village manual. Add here any that your results turn on"
            )
        yield "The submodels' parameters are tabulated under Parameters, below." if self.scenario.systems else ""
        for spec in self.systems:
            yield from self._describe_system(spec)
        yield from hazards_and_programmes(self.scenario)

    def differences(self) -> Iterator[str]:
        """Yield the ODD section on differences from the published model.

        It lists how the bundled model departs from its paper, and then how this scenario differs from the bundled
        model.
        """
        if self.paper is None or self.published is None:
            return
        yield f"The scenario {code(self.paper.scenario)} follows the paper, with these exceptions."
        yield bullets(self.paper.departures)
        for paper, names in self.other_papers:
            yield text(
                f"The model that lends {', '.join(names)} departs from its own paper thus, in so far as it is used."
            )
            yield bullets(paper.departures)
        changes = self._system_changes(self.scenario)
        rows = [
            (code(key), code(here), code(there))
            for key, here, there in differences(*map(without_experiments, (self.scenario, self.published)))
            if key.partition(":")[0] not in ("systems", "setup", "record.every", "replicates", "observer", "currency")
        ]
        is_same = not changes and not rows
        arms = " Its arms differ as listed below." if self.scenario.arms else ""
        verdict = "has the same systems and values" if is_same else "differs from that one as follows"
        if self.scenario.uncertainty:
            verdict = f"runs over sets of uncertain values, which are listed below. Otherwise it {verdict}"
        yield f"This scenario {verdict}.{arms}"
        yield bullets(changes)
        yield table(["Setting", "Here", "There"], rows)
        yield "" if is_same else gap("your reason for each of these differences")

    def experiments(self) -> Iterator[str]:
        """Yield the ODD section on experiments: the scenarios compared, the varied and uncertain values, and the
        repeats.
        """
        study = self.scenario
        lines = []
        for name, arm in study.arms.items():
            drawn = study.arm(name).uncertainty
            replaced = [key for key in drawn if arm.value(key) != holder_of(study, key).value(key)]
            line = f"Arm {name}: {'; '.join(arm_in_words(study, arm)) or 'as described above'}."
            lines.append(f"{line} The sets replace its {', '.join(replaced)}." if replaced else line)
        lines += [f"`{key}` takes each of {self.shown.value(key, levels)}." for key, levels in study.vary.items()]
        if self.published is None or in_yaml(study.sensitivity) != in_yaml(self.published.sensitivity):
            lines += [
                f"Sensitivity to {name}: {self.shown.value('', members)}."
                for name, members in study.sensitivity.items()
            ]
        if study.uncertainty:
            lines.append(f"The replicates are dealt out to {sets_in_words(study)}.")
        if lines or study.replicates > 1:
            yield (
                f"Each combination has {counted(study.replicates, 'replicate')}. A replicate has one seed in all of "
                "them, and a draw depends only on the seed, its purpose, the entity and the step, so runs are paired."
            )
            yield bullets(lines)
        if study.uncertainty:
            rows = ((code(key), span(study, key)) for key in study.uncertainty)
            yield table(["Uncertain parameter", "Values"], rows)
            yield gap("where those sets come from, such as a calibration, and how a reader can get them")

    def parameters(self) -> Iterator[str]:
        """Yield the tables of the parameters that the scenario uses, one for each group."""
        yield "A source that is a code, a section or a table is a part of the paper." if self.paper else ""
        yield "Assumed and fitted values are not the paper's." if self.paper else ""
        rows: dict[str, Row] = {}
        for one in self.every_arm:  # An arm adds the parameters of its own systems.
            rows |= {row.key: row for row in parameter_rows(one, exact=False) if row.key not in rows}
        used = [row for row in rows.values() if row.value != "null" or row.default is not None]
        yield bullets(
            f"`{key}` is left out, since {why}."
            for key, why in self.unused.items()
            if any(is_within(r, key) for r in rows)
        )
        used = [row for row in used if not any(is_within(row.key, key) for key in self.unused)]
        if self.published is not None and any(" is removed " in line for line in self._system_changes(self.scenario)):
            yield "A removed system's parameters are listed, since the set-up or other systems may read them."
        # The model's own file and a whole manifest restate the defaults, and so do not count as setting them.
        layers = (layer for one in self.every_arm for layer in one.layers[1:])
        set_by_layers = {name for layer in layers for setting in layer.settings for name in setting.names}
        for group, members in groupby(used, lambda row: row.key.partition(".")[0] if "." in row.key else "General"):
            yield f"### {text(group)}"
            cells = (
                (
                    code(row.key),
                    self._value_cell(row),
                    row.unit,
                    row.allowed,
                    row.about.removesuffix(SETUP_ONLY),
                    _source(row, is_set=row.key in set_by_layers),
                )
                for row in members
            )
            yield table(["Name", "Value", "Unit", "Type and range", "Meaning", "Source"], cells)
        if files := self._files("parameters"):
            yield "### Tables of values"
            yield file_table(files)

    def references(self) -> Iterator[str]:
        papers = [*filter(None, [self.paper]), *(paper for paper, _ in self.other_papers)]
        yield bullets(sorted({*_REFERENCES, *(paper.citation for paper in papers)}))

    def _value_cell(self, row: Row) -> str:
        """Return the text for a parameter's value in the table of parameters.

        The text also says if the parameter is varied in experiments, is uncertain, or changes on set dates.
        """
        study = self.scenario
        dated = [name for change in study.changes for one in change.settings for name in one.names]
        scaled = [one.name for change in study.changes for one in change.scales]
        notes: list[str] = [code(row.value)]
        if row.key in study.uncertainty:
            notes = [f"{span(study, row.key)}, in place of {code(row.value)}"]
        elif any(is_within(row.key, key) for key in (*study.vary, *study.uncertainty)):
            notes.append("varied in the experiments")
        if row.key in dated or any(is_within(row.key, key) for key in scaled):
            notes.append("changed by date")
        return Marked(", ".join(notes))

    def _how_often(self, spec: SystemSpec) -> str:
        """Return how often a system runs, in words."""
        kind = spec.kind
        if spec.name in self.unused:
            return f"Never: {self.unused[spec.name]}"
        if self.sim.clock.calendar(kind.every).marks.all():
            return "Every step"
        return _CALENDARS.get(kind.every) or f"Every {kind.every.replace('_', ' ')}"

    def _describe_system(self, spec: SystemSpec) -> Iterator[str]:
        """Yield the heading and the description of one system for the ODD description.

        The description is the system's docstring and the arguments that it is given. For a user's subclass of another
        system, it also describes the parent class and lists the overridden methods.
        """
        yield f"### {text(_label(spec))}"
        if spec.name in self.unused:
            yield text(f"It does nothing here, since {self.unused[spec.name]}.")
            return
        if spec not in (*self.scenario.setup, *self.scenario.systems):
            arms = (
                name
                for name, arm in self.scenario.arms.items()
                if (spec.name, spec.kind) in _names_and_classes(arm.systems)
            )
            yield text(f"Only in these arms: {', '.join(arms)}.")
        yield from _docstring_paragraphs(spec.kind)
        for kind in (one for one in spec.kind.__mro__ if issubclass(one, System) and one is not System):
            parent = next(base for base in kind.__mro__[1:] if issubclass(base, System))
            if not is_users(kind.__module__) or parent is System:
                break
            methods = {name: one for name, one in vars(kind).items() if inspect.isfunction(one) and name[0] != "_"}
            own = [f"`{name}`. {own_doc(one)}".strip() for name, one in methods.items() if hasattr(parent, name)]
            yield text(f"It is built on {parent.__name__}, which is described thus: {own_doc(parent) or 'it is not.'}")
            yield from ("It replaces these steps:", bullets(own)) if own else ()
        yield from self._arguments(spec)
        if groups := {name for base in spec.kind.__mro__ for name in vars(base).get("parameter_groups", ())}:
            yield f"Its parameters are under {', '.join(map(code, sorted(groups)))}."

    def _arguments(self, spec: SystemSpec) -> Iterator[str]:
        """Yield a sentence with the arguments that the scenario passes to a system's constructor.

        If the arms (the scenarios that a study compares) pass different arguments, each version gets a sentence that
        names its arms.
        """
        where: dict[str, list[str]] = {}
        for arm, one in {"": self.scenario, **self.scenario.arms}.items():
            for same in (*one.setup, *one.systems):
                if (same.name, same.kind) == (spec.name, spec.kind) and (given := arguments_of(same)):
                    where.setdefault(in_yaml(given), []).append(arm)
        for values, arms in where.items():
            in_arms = f" in {text(', '.join(filter(None, arms)) or 'no arm')}" if len(where) > 1 else ""
            yield f"It is given {code(values)}{in_arms}."
        yield gap("the meaning, unit and source of those values") if where and is_users(spec.kind.__module__) else ""

    def _has_other_systems(self) -> bool:
        """Return whether the scenario, or any variant of it under `arms`, has changed the published model's systems."""
        return self.published is not None and any(self._system_changes(one) for one in self.every_arm)

    def _files(self, use: TableUse) -> list[File]:
        return [one for one in self.files if one.use == use]

    def _notes_on(self, files: list[File]) -> list[str]:
        """Return the scenario's notes, such as remarks on how a table was read, that mention any of `files`.

        A note may mention a file by its name, or by the key of the parameter that reads it.
        """
        return [note for note in self.notes if any(one.name in note or one.key in note for one in files)]

    def _system_changes(self, scenario: Scenario) -> list[str]:
        """Return a sentence for each way in which a scenario's systems differ from the published model's."""
        assert self.published is not None
        return [
            *_changes_in_words(scenario.setup, self.published.setup, "the set-up"),
            *_changes_in_words(scenario.systems, self.published.systems, "the schedule"),
        ]


def _changes_in_words(ours: Sequence[SystemSpec], theirs: Sequence[SystemSpec], where: str) -> Iterator[str]:
    """Yield a sentence for each way in which a scenario's systems (`ours`) differ from the published model's
    (`theirs`).

    A system may be added, replaced, removed or given other arguments, and the order may change. Classes are compared as
    well as names, since a user's system may have the name of the system that it replaces. `where` is "the set-up" or
    "the schedule".
    """
    new, old = ({spec.name: spec for spec in specs} for specs in (ours, theirs))
    for name, spec in new.items():
        if name not in old:
            yield f"{name} is added to {where}."
        elif spec.kind is not old[name].kind:
            yield f"{name} is replaced by `{spec.reference.rpartition('/')[2]}`."
        elif in_yaml(spec.arguments) != in_yaml(old[name].arguments):
            yield f"{name} is given `{in_yaml(spec.arguments)}`."
    yield from (f"{name} is removed from {where}." for name in old if name not in new)
    if [name for name in new if name in old] != [name for name in old if name in new]:
        yield f"The order of {where} is changed."


def _names_and_classes(specs: Iterable[SystemSpec]) -> list[tuple[str, type[System]]]:
    """Return each system's name and class, which together identify it whatever its arguments are."""
    return [(spec.name, spec.kind) for spec in specs]


def _label(spec: SystemSpec) -> str:
    """Return a system's class name, followed by its name in the schedule if that differs."""
    return spec.name if spec.kind.__name__ == spec.name else f"{spec.kind.__name__} (as {spec.name})"


def _docstring_paragraphs(kind: type[System]) -> list[str]:
    """Return the paragraphs of a system's docstring, or else those of its `process` method's docstring.

    If the system has neither, the result is a "TO WRITE" placeholder for the author.
    """
    docstring = own_doc(kind) or (own_doc(vars(kind)["process"]) if "process" in vars(kind) else "")
    return paragraphs(docstring) or [gap(f"what {kind.__name__} does; a docstring would appear here")]


def _source(row: Row, *, is_set: bool) -> str:
    """Return the text for the Source column in the ODD description's table of parameters.

    A value that the user set gets a "TO WRITE" placeholder, since only they know its source. A value that a bundled
    scenario set is credited to that scenario. `is_set` is true if a scenario file or an override gives the parameter a
    value, even a value that equals the default.
    """
    if row.is_estimated or row.source == NEW_ENTRY or (row.default is None and not is_set):
        return row.source
    if row.default is None:
        place, default = row.set_at or "", " It equals the default."
    else:
        place, _, default = row.source.removeprefix("set at ").partition("; the default is ")
        default = f" The default is {default}." if default else ""
    if (name := place.rpartition(":")[0] or place) in bundled_scenarios():
        return f"Set by the bundled scenario `{name}`.{default}"
    return Marked(f"{gap('the source of your value')}{default and ' ' + text(default)}")
