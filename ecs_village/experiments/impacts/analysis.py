"""The computation of an impact's tables from paired runs. Only a few replicates are held in memory at once."""

import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import combinations
from typing import Any

import attrs
import numpy as np
import polars as pl

from ecs_village.clock import Unit
from ecs_village.config.descriptions import in_currency
from ecs_village.errors import ResultsError, VillageWarning
from ecs_village.experiments.assumptions import OVERALL
from ecs_village.experiments.impacts.contrasts import (
    Axes,
    Contrast,
    Interaction,
    UnpairedContrast,
    by_replicate,
    crossed,
)
from ecs_village.experiments.impacts.families import MOVED, Families, read_families
from ecs_village.experiments.impacts.finding_policies import Search
from ecs_village.experiments.impacts.groups import ALL, LATER, By, Groups, make_groups
from ecs_village.experiments.impacts.living_contrasts import (
    LivingContrast,
    LivingInteraction,
    living_by_replicate,
)
from ecs_village.experiments.impacts.measures import measures_of
from ecs_village.experiments.impacts.outcomes import summed_up
from ecs_village.experiments.impacts.pairs import Choice, Pairs
from ecs_village.experiments.impacts.policy_table import policy_table
from ecs_village.experiments.impacts.risk import risk_tables
from ecs_village.experiments.impacts.sides import MOST_DIFFERENCES, differences_in_words, long_list, unpaired
from ecs_village.experiments.impacts.standards import IN_MONEY, find_welfare
from ecs_village.experiments.impacts.twins import Values, beside_its_twin, hardest_hit, paths
from ecs_village.experiments.impacts.villages import are_twins, read_villages
from ecs_village.experiments.impacts.years import Years
from ecs_village.experiments.precision import MainEffect
from ecs_village.model.subjects import Scan, Subjects
from ecs_village.output.chunks import Chunks
from ecs_village.output.records import shocks
from ecs_village.output.results import Results

_ROWS_AT_ONCE = 150_000
"""The largest number of rows of household data to read into memory in one batch."""
_SEARCHED_FOR_SHOCKS = 20
_KEPT = ("format_version", "scenario", "notes", "about", "seeds", "versions", "schedule_edits", "precision")
"""The keys of the runs' manifest that an impact's manifest repeats."""


@attrs.frozen
class Question:
    """The user's options for `impact`: which scenarios to compare, on which measures, and how to group households."""

    against: Choice | None = None
    arm: Choice | None = None
    by: Sequence[By] = ()
    measures: Sequence[str] = ()
    together: Sequence[Choice] = ()
    cost: Sequence[str] = ()
    threshold: float | None = None
    confidence: float = 0.95
    is_against_named: bool = False

    def in_words(self) -> str:
        """Return the options as text, which is stored so that a later call can tell if its options are the same."""
        return str(attrs.asdict(attrs.evolve(self, by=[*map(str, self.by)])))


class Analysis:
    """The calculation behind `impact`, which reads each replicate's runs and builds the tables of results."""

    def __init__(self, pairs: Pairs, subjects: Subjects, question: Question, published: Collection[str] = ()) -> None:
        """Choose the scenarios, measures and groups of households to compare, and set up running totals for them.

        `subjects` describes the model's households and their measures. `published` helps to tell shocks from policies.
        It names the groups of parameters that come from the journal article on which the model is based. A change to
        one of those is normally taken as a shock.
        """
        self.pairs, self.subjects, self.question, self.published = pairs, subjects, question, published
        self.reference = reference = 0 if question.against is None else pairs.index(question.against)
        arms = range(len(pairs.arms)) if question.arm is None else [pairs.index(question.arm)]
        if not (arms := [arm for arm in arms if arm != reference]):
            raise ResultsError(
                f'"{pairs.arms[reference]}" cannot be compared with itself. Name a different scenario as `arm` '
                "(the one to analyse) or as `against` (the baseline)."
            )
        self.runs: list[list[int]] = pairs.replicates["runs"].to_list()
        subjects.arms = [one["parameters"] for one in pairs.scenarios]
        self.welfare = find_welfare(pairs, subjects, reference)
        self.measures = measures_of(pairs, subjects, question.measures, question.threshold, self.welfare)
        self.shown, self.groups = self.measures.shown, self._groups_of(reference)
        self.villages = read_villages(subjects, self._scan([run for runs in self.runs for run in runs]), self.runs)
        self.unpaired = {arm: self._groups_of(arm) for arm in arms if not self._are_twins(arm, reference)}
        records = pairs.records.rename({"time": "date" if pairs.records["time"].dtype == pl.Date else "year"})
        self.axes = Axes(self.measures.read, self.groups.names, records, question.confidence, pairs.sets)
        self.categories = {MOVED: 0} if "ledger" in pairs.tables else None
        kinds = {arm: UnpairedContrast if arm in self.unpaired else Contrast for arm in arms}
        self.contrasts = [
            kind(arm, reference, self.axes, self.measures.debt, self._yearly_store(arm, self.axes))
            for arm, kind in kinds.items()
        ]
        sets = [tuple(map(pairs.index, question.together))] if question.together else crossed(pairs, reference)
        sets = [one for one in sets if all(self._are_twins(arm, reference) for arm in one)]
        self.interactions = [Interaction(both, alone, reference, self.axes) for both, *alone in sets if both in arms]
        self.living_axes = self.axes
        self.living: dict[int, LivingContrast] = {}
        self.living_interactions: list[LivingInteraction] = []
        if (welfare := self.measures.welfare) is not None:
            lived = records.filter(pl.col("step").is_in(welfare.steps.tolist()))
            self.living_axes = axes = attrs.evolve(self.axes, measures=self.measures.living, records=lived)
            self.living = {arm: LivingContrast(arm, welfare, axes, self._yearly_store(arm, axes)) for arm in arms}
            self.living_interactions = [
                LivingInteraction(one.both, one.alone, welfare, axes) for one in self.interactions
            ]
            welfare.note_conventions(arms, self.subjects.best_dated)
        self._paid: Counter[tuple[int, int]] = Counter()
        """The total flow of each arm and ledger category."""

    def _scan(self, runs: Collection[int]) -> Scan:
        """Return a function that reads a named table of results for the given runs.

        The user's systems may record a household column whose name the model also uses. The function renames the user's
        column, so that it is not overwritten.
        """
        return self.measures.protecting(self.pairs.reader(runs), self.subjects.table)

    def _groups_of(self, arm: int) -> Groups:
        """Sort the households of the scenario with the index `arm` into the groups that the user asked for."""
        own = [runs[arm] for runs in self.runs]
        scan, first_year = self._scan(own), self.welfare.first_year(own) if self.welfare else None
        return make_groups(self.subjects, lambda table: scan(table).filter(step=0), self.question.by, first_year)

    def _are_twins(self, arm: int, other: int) -> bool:
        """Return whether the scenarios `arm` and `other` start with the same households in every replicate."""
        return are_twins(self.villages[arm], self.villages[other])

    def results(self) -> Results:
        """Read the runs of every replicate, and return the tables and manifest (metadata) that `impact` gives."""
        self._read(range(len(self.runs)))
        households = self._table_of_all_arms(Contrast.households, LivingContrast.households)
        over_time = self._in_order(self._table_of_all_arms(Contrast.over_time, LivingContrast.over_time))
        groups = self._groups(households, over_time)
        tables = {"over_time": over_time, "groups": groups, "channels": self._channels()}
        tables |= {"interactions": self._in_order(self._interactions()), "policies": self._in_order(self._policies())}
        if self.living:
            tables["poverty"] = self._table_of_all_arms(None, LivingContrast.poverty)
        tables |= self._risk()
        tables = {
            name: rows.join(groups, on="group", how="semi", maintain_order="left") for name, rows in tables.items()
        }
        tables |= {"households": households, "shocks": self._table_of_all_arms(self._shocks)}
        tables |= self._hardest_hit("hardest_hit", households, self.shown[0])
        if self.measures.leads != self.shown[0]:
            tables |= self._hardest_hit("worst_off", households, self.measures.leads)
        if len(self.runs) == 1 and not self.unpaired:
            only = self._replicate(0)
            tables["paths"] = self._table_of_all_arms(
                lambda one: paths(only, one.arm, self._values(only, one.arm), self.shown[0], self.subjects.id)
            )
        manifest = {key: self.pairs.manifest[key] for key in _KEPT if key in self.pairs.manifest}
        return Results(
            Chunks({name: [rows] for name, rows in tables.items()}), manifest | {"impact": self._manifest_entry()}
        )

    def _hardest_hit(self, table: str, households: pl.DataFrame, measure: str) -> dict[str, pl.DataFrame]:
        """Return two tables on the household that is hardest hit in `measure`, or an empty dict if none is hurt.

        Only households that are in the village for the whole run are considered. The first table has the household's
        values over time, beside those of the same household in the baseline scenario. The second has the differences in
        its flows of money. The tables are named after `table`, as in "worst_off" and "worst_off_channels".
        """
        if (worst := hardest_hit(households, measure, relative=self.measures.standard(measure) in IN_MONEY)) is None:
            return {}
        families = self._replicate(self.pairs.replicates["replicate"].to_list().index(worst["replicate"].item()))
        arm, categories = self.pairs.arms.index(worst["arm"].item()), list(self.categories or ())
        records, flows = beside_its_twin(
            worst, families, (arm, self.reference), self._values(families, arm), categories
        )
        return {
            table: self._only_shown(records),
            f"{table}_channels": flows if self.subjects.finances else flows.clear(),
        }

    def _values(self, families: Families, arm: int) -> Values:
        """Return every measure of every family, in the scenario `arm` and in the baseline scenario, with axis labels.

        A family is a household together with the households that later split from it.
        """
        arms = [arm, self.reference]
        found = [(self.axes, families.values[arms])]
        return found if families.living is None else [*found, (self.living_axes, families.living.values(arms))]

    def main_effect(self, known: dict[Any, list[Any]]) -> MainEffect:
        """Return each scenario's effect in each replicate, so that `impact` can tell if it needs more replicates.

        The effect is for all households together, on the first measure that the user named. If the user named none,
        consumption is used. But the model may not measure consumption, or a scenario may have no effect on it. In those
        cases the model's first measure, such as net finances, is used instead.

        This method does not build the tables of results.

        `known` is a cache of each replicate's result. This method updates it, so that after more replicates are run,
        the next call reads only the new ones.
        """
        self.categories = None
        basis = tuple(self.unpaired), tuple(self.axes.records["step"])  # a later replicate may change either
        keys = [(basis, *runs) for runs in self.runs]
        self._read(new := [place for place, key in enumerate(keys) if key not in known])
        contrasts: list[Contrast | LivingContrast] = [*self.contrasts, *self.living.values()]
        known |= {keys[place]: [one.leading[n] for one in contrasts] for n, place in enumerate(new)}
        (first, measure), standard = next(iter(self.axes.measures.items())), self.measures.standard(self.measures.leads)
        leading, names, effects = list(zip(*(known[key] for key in keys), strict=True)), {}, []
        for place in range(len(self.contrasts)):
            if self.welfare is not None and standard is not None:
                absolute, relative = living_by_replicate(self.welfare, leading[len(self.contrasts) + place], standard)
                if self.question.measures or np.nan_to_num(absolute).any():
                    names[self.measures.leads] = True
                    effects += (
                        [absolute, relative] if standard in IN_MONEY and np.isfinite(relative).any() else [absolute]
                    )
                    continue
            names[first] = True
            effects.append(by_replicate(leading[place], at_the_end=measure.adds_up))
        sets = np.array(self.axes.sets or [0] * len(self.runs))
        return MainEffect(f"the effect on {' or '.join(names)}", effects, sets)

    def _read(self, places: Sequence[int]) -> None:
        """Read the replicates whose indices are in `places`, and add them to the running totals of every comparison.

        It warns if a scenario does not start with the same households as the baseline scenario, or with the same
        holdings, such as land.
        """
        names, differing = self.pairs.arms, set()
        # Opening money may differ, since it is worked out from what the first year is expected to cost.
        counted = [own.adds_up and "{currency}" not in own.unit for own in self.axes.measures.values()]
        for place, families in self._replicates(places):
            members, groups = self.groups.of(families, self.runs[place][self.reference])
            identity = self.pairs.replicates.drop("runs").row(place, named=True)
            for contrast in self.contrasts:
                about = families.founders(self.subjects.id, contrast.arm, self.reference)
                where = {name: [value] * about.height for name, value in identity.items()}
                about = pl.DataFrame({**where, **about.to_dict(), **groups})
                fates, both = contrast.add(families, members, about), [contrast.arm, self.reference]
                if isinstance(contrast, UnpairedContrast):
                    own = self.unpaired[contrast.arm].among(self.groups.names, families, self.runs[place][contrast.arm])
                    contrast.add_villages(families, own, members)
                    if families.living is not None:
                        self.living[contrast.arm].add_villages(families.living, own, members)
                    continue
                if families.living is not None:
                    there = members & families.present[both].any(axis=(0, 2))
                    self.living[contrast.arm].add(families.living, there, about, fates)
                held = families.values[..., 0][both][:, counted]
                if not np.array_equal(held[0], held[1], equal_nan=True):
                    differing.add(contrast.arm)
            for interaction in self._all_interactions():
                interaction.add(families, members)
            self._paid.update(dict(np.ndenumerate(families.flows.sum(axis=1))))
        for arm in self.unpaired:
            warnings.warn(unpaired(names[arm], names[self.reference], self.subjects.id), VillageWarning, 4)
        for arm in sorted(differing):
            cause = f'"{names[arm]}" and "{names[self.reference]}" do not start with the same households and holdings'
            warnings.warn(f"{cause}, so the reported effects include that difference at the start.", VillageWarning, 4)

    def _replicates(self, places: Sequence[int]) -> Iterator[tuple[int, Families]]:
        """Yield the index and the household data of each of the given replicates, reading them in batches."""
        largest = max((rows.height for rows in self.groups.opening.values()), default=1)
        size = max(_ROWS_AT_ONCE // (largest * self.axes.records.height * len(self.pairs.arms)), 1)
        steps = self.axes.records["step"].to_numpy()
        for some in (places[start : start + size] for start in range(0, len(places), size)):
            batch = [self.runs[place] for place in some]
            scan = self._scan([run for runs in batch for run in runs])
            found = read_families(self.subjects, self.measures, scan, batch, steps, self.categories)
            yield from zip(some, found, strict=True)

    def _replicate(self, place: int) -> Families:
        """Read the household data of the replicate with the given index."""
        return next(self._replicates([place]))[1]

    def _manifest_entry(self) -> dict[str, Any]:
        """Describe the compared scenarios, measures and groups, for the entry "impact" in the results' manifest."""
        currency = self.pairs.manifest["scenario"].get("currency", "money")
        measures = {name: attrs.asdict((self.measures.read | self.measures.living)[name]) for name in self.shown}
        return {
            "against": self.pairs.arms[self.reference],
            "arms": [self.pairs.arms[contrast.arm] for contrast in self.contrasts],
            "replicates": len(self.runs),
            **({"sets": len({*self.axes.sets})} if self.axes.sets else {}),
            "confidence": self.axes.confidence,
            "subject": self.subjects.id,
            "differences": [*self.pairs.differences(self.contrasts[0].arm, self.reference)]
            * (len(self.contrasts) == 1),
            "sides": self._differences_by_arm(),
            "counted_twice": {self.pairs.arms[one.both]: self._shared_settings(one) for one in self.interactions},
            "by": self.groups.titles,
            "ranges": self.groups.ranges,
            "unpaired": [self.pairs.arms[arm] for arm in self.unpaired],
            "with_risk": [self.pairs.arms[one.arm] for one in self.contrasts if one.years is not None],
            "with_listed_years": [
                self.pairs.arms[one.arm] for one in self.contrasts if one.years and one.years.are_listed
            ],
            **({"cut_off": late} if (late := self.pairs.cut_off()) else {}),
            "question": self.question.in_words(),
            "finances": self.measures.finances,
            "assets": self.measures.assets,
            "measures": {name: own | {"unit": in_currency(own["unit"], currency)} for name, own in measures.items()},
            "leads": self.measures.leads,
            **self._manifest_entry_on_living(),
        }

    def _manifest_entry_on_living(self) -> dict[str, Any]:
        """Return the details of how poverty and consumption were measured, such as the poverty line.

        They are stored in the manifest (the results' metadata). The dict is empty if the runs did not record living
        standards.
        """
        if (welfare := self.welfare) is None:
            return {}
        return {
            "living": {name: standard for name in self.shown if (standard := self.measures.standard(name))},
            "poverty_line": welfare.poverty_line,
            "elasticity": welfare.utility.elasticity,
            "years": float(welfare.years.sum()),
            "short_period": int(welfare.steps[-1]) if welfare.years[-1] < welfare.years.max() / 4 else None,
            "consumed": list(self.subjects.consumed()),
            "repriced": [self.pairs.arms[arm] for arm in welfare.repriced],
            "cheaper": [self.pairs.arms[arm] for arm in welfare.cheaper],
        }

    def _differences_by_arm(self) -> dict[str, list[str]]:
        """Return phrases that say how each scenario's settings differ from the baseline's, by the scenario's name.

        It warns if a scenario differs in more than eight ways.
        """
        names, sides = self.pairs.arms, {}
        for arm in (contrast.arm for contrast in self.contrasts):
            sides[names[arm]] = found = differences_in_words(self.pairs, arm, self.reference)
            if len(found) > MOST_DIFFERENCES:
                warnings.warn(long_list(names[arm], names[self.reference], found), VillageWarning, stacklevel=5)
        return sides

    def _table_of_all_arms(
        self,
        table: Callable[[Contrast], pl.DataFrame] | None,
        living: Callable[[LivingContrast], pl.DataFrame] | None = None,
    ) -> pl.DataFrame:
        """Build one table of results for all the compared scenarios, by stacking the rows of each scenario.

        The two arguments are functions that give one scenario's rows, and either may be None. `table` gives the rows
        for measures such as debt or land. `living` gives the rows for living standards, such as consumption, which go
        last.
        """
        parts = [(one.arm, table(one)) for one in self.contrasts] if table else []
        if living:
            parts += [(arm, rows) for arm, one in self.living.items() if (rows := living(one)).height]
        return self._only_shown(
            pl.concat([_with_labels(rows, arm=self.pairs.arms[arm]) for arm, rows in parts], how="diagonal")
        )

    def _in_order(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Sort `rows` by scenario, and then by measure in the order in which the user named the measures.

        This is needed only if the user named a measure of living standards, such as consumption or poverty. Rows for
        those measures would otherwise come last.
        """
        if not (self.living and self.question.measures):
            return rows
        order = (
            pl.col("arm").cast(pl.Enum([*dict.fromkeys(self.pairs.arms)])),
            pl.col("measure").cast(pl.Enum(self.shown)),
        )
        return rows.sort(order, maintain_order=True)

    def _only_shown(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Drop the rows of measures that were read for internal use, but that the user did not ask for."""
        return rows.filter(pl.col("measure").is_in(self.shown)) if "measure" in rows else rows

    def _groups(self, households: pl.DataFrame, over_time: pl.DataFrame) -> pl.DataFrame:
        """Return the results table `groups`, which summarises the effect on each group of households.

        It gives the effect at the end of the run and on average. It also gives the share of households that were hurt,
        and the share of those that recovered.
        """
        everyone = households.with_columns(_group=pl.when("from_start").then(pl.lit(ALL)).otherwise(pl.lit(LATER)))
        named = (households.filter("from_start").with_columns(_group=name) for name in self.groups.by)
        shares = (
            pl.concat([everyone, *named]).group_by("arm", "measure", group="_group").agg(**summed_up(len(self.runs)))
        )
        on, last = ["arm", "measure", "group"], over_time.filter(step=self.axes.records["step"][-1])
        rows = last.select(*on, "effect", "low", "high", *(OVERALL if self.axes.sets else ()), _size="households")
        rows = rows.join(self._table_of_all_arms(Contrast.averages, LivingContrast.averages), on, maintain_order="left")
        rows = rows.join(last.select(*on, "^relative.*$"), on, maintain_order="left")
        rows = rows.join(shares, on, how="left", maintain_order="left")
        is_unpaired = pl.col("arm").is_in([self.pairs.arms[arm] for arm in self.unpaired]) & (pl.col("_size") > 0)
        size = pl.when(is_unpaired).then("_size").otherwise("households")
        rows = rows.with_columns(households=size).drop("_size").drop_nulls("households")
        return rows.select(pl.exclude("^.*relative.*$"), "^relative.*$", "^average_relative.*$")

    def _channels(self) -> pl.DataFrame:
        """Return the table `channels`, which splits the effect on net finances by kind of income or spending."""
        rows = self._table_of_all_arms(lambda contrast: contrast.channels(list(self.categories or [MOVED])))
        is_used = ((pl.col("effect") != 0) | (pl.col("high") != pl.col("low"))).any().over("category")
        return rows.filter(is_used) if self.subjects.finances else rows.clear()

    def _all_interactions(self) -> list[Interaction | LivingInteraction]:
        return [*self.interactions, *self.living_interactions]

    def _interactions(self) -> pl.DataFrame:
        """Return the table `interactions`, which compares the combined effect of shocks with the sum of their effects.

        It warns if two of the shocks change the same setting in the same way, since the sum then counts that change
        twice.
        """
        names = self.pairs.arms
        for one in (one for one in self.interactions if self._shared_settings(one)):
            cause = f'The shocks combined in "{names[one.both]}" both change {", ".join(self._shared_settings(one))}'
            warnings.warn(
                f"{cause}, so the sum of their separate effects counts that change twice.", VillageWarning, stacklevel=4
            )
        parts = [
            _with_labels(one.over_time(), arm=names[one.both], alone=" and ".join(names[arm] for arm in one.alone))
            for one in self._all_interactions()
        ]
        return self._only_shown(pl.concat(parts)) if parts else _empty_table("alone", "together", "sum_alone")

    def _policies(self) -> pl.DataFrame:
        """Return the table `policies`, which has each policy's cost and its effect per unit of money spent.

        The runs must already have been read once, since their ledger totals show which scenarios have a policy. This
        method then reads the runs again to measure those policies.
        """
        categories, question = list(self.categories or ()), self.question
        paid = np.array([[self._paid[one, n] for n in range(len(categories))] for one in range(len(self.pairs.arms))])
        search = Search(
            self.pairs,
            self.reference,
            self.villages,
            categories,
            paid,
            self.subjects.categories,
            self.published,
            question.cost,
            question.is_against_named,
        )
        paired = (contrast.arm for contrast in self.contrasts if contrast.arm not in self.unpaired)
        if not (found := [policy for arm in paired if (policy := search.policy(arm))]):
            return _empty_table("against", "cost", "per_unit")
        replicates = (
            (families, self.groups.of(families, self.runs[place][self.reference])[0])
            for place, families in self._replicates(range(len(self.runs)))
        )
        consumed = self.subjects.consumed() if self.welfare else ()
        living = None if self.measures.welfare is None else (self.measures.welfare, self.living_axes)
        return self._only_shown(policy_table(search, found, replicates, self.axes, living, consumed))

    def _yearly_store(self, arm: int, axes: Axes) -> Years | None:
        """Return an empty `Years` to collect the yearly effects of the scenario `arm`, for estimating risk.

        The result is None if that scenario has the same hazards as the baseline scenario.
        """
        if not self.pairs.differ_in_hazards(arm, self.reference):
            return None
        stocks = self.measures.finances, self.measures.debt, *self.measures.assets
        per_year = Unit(self.pairs.scenarios[arm]["model"]["step"]).per_year
        is_stock = [name in stocks or measure.is_stock for name, measure in axes.measures.items()]
        are_listed = self.pairs.differ_only_in_listed_years(arm, self.reference)
        return Years(axes.records["step"].to_numpy(), per_year, is_stock, are_listed=are_listed)

    def _risk(self) -> dict[str, pl.DataFrame]:
        """Return the tables `risk` and `average_year`, for the scenarios whose hazards differ from the baseline's."""
        parts = [(one.arm, one.years, self.axes) for one in self.contrasts]
        parts += [(one.arm, one.years, self.living_axes) for one in self.living.values()]
        tables = risk_tables([(self.pairs.arms[arm], years, axes) for arm, years, axes in parts if years is not None])
        return {name: self._in_order(self._only_shown(rows)) for name, rows in tables.items()}

    def _shared_settings(self, interaction: Interaction) -> list[str]:
        """Return the names of any settings that two shocks both change to the same value, such as the price of rice.

        `interaction` says which shocks are combined. Adding up their separate effects would count such a change twice.
        """
        each = [self.pairs.differences(arm, self.reference).items() for arm in interaction.alone]
        return [key for one, other in combinations(each, 2) for key, value in one if (key, value) in list(other)]

    def _shocks(self, contrast: Contrast) -> pl.DataFrame:
        """Return one scenario's rows of the results table `shocks`, which says when its shocks happened.

        The rows cover changes of parameters on set dates, and the events that are marked on figures.
        """
        hazards, runs = self.pairs.hazards(contrast.arm), [own[contrast.arm] for own in self.runs]
        runs = runs if hazards else runs[:_SEARCHED_FOR_SHOCKS]
        return shocks(self.pairs.scenarios[contrast.arm], self.pairs.scan("events", runs), len(runs), hazards)


def _with_labels(rows: pl.DataFrame, **labels: str) -> pl.DataFrame:
    """Add constant text columns, given as keyword arguments, at the left of a table."""
    return rows.with_columns(**{name: pl.lit(text) for name, text in labels.items()}).select(*labels, *rows.columns)


def _empty_table(label: str, *numbers: str) -> pl.DataFrame:
    """Return a table of effects with no rows, and with the extra text column `label` and numeric columns `numbers`."""
    text = dict.fromkeys(("arm", label, "measure", "group"), pl.String)
    return pl.DataFrame(schema=text | dict.fromkeys((*numbers, "effect", "low", "high"), pl.Float64))
