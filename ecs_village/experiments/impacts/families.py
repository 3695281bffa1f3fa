"""Reading of runs into arrays by family. A family is a household together with the households that split from it."""

from collections.abc import Sequence

import attrs
import numpy as np
import polars as pl
from numpy.typing import NDArray

from ecs_village.experiments.impacts.living import Living, read_living
from ecs_village.experiments.impacts.measures import Measures
from ecs_village.model.subjects import Scan, Subjects

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
MOVED = "moved_between_households"
"""The category for money that the ledger does not list: an account that its holder takes to another household."""


@attrs.frozen
class Families:
    """One replicate's data on every family in every compared scenario, as arrays.

    A family is a household together with the households that later split from it. It is identified by the original
    household's key, which is the same in every scenario.
    """

    keys: NDArray[np.int64]
    values: Floats
    """The measures, as an (arm, measure, family, recorded step) array.

    An absent family has 0 for a measure that is summed, such as money, and NaN for a measure that is averaged.
    """
    present: Flags
    """Whether each family is in the village, as an (arm, family, recorded step) array."""
    flows: Floats
    """The total change in each family's cash less its debts, as an (arm, family, ledger category) array."""
    households: pl.DataFrame
    """A table of the households, with their `arm`, `id`, `key`, `label`, and `family` as an index into `keys`."""
    living: Living | None = None
    runs: Sequence[int] = ()
    """The number of each arm's run in this replicate."""

    def founders(self, subject: str, arm: int, otherwise: int) -> pl.DataFrame:
        """Return a table with the id, `key` and `label` of each family's original household.

        A family is a household together with the households that later split from it. The id is the household's id in
        the scenario with the index `arm`. If the household is not in that scenario, its id in the scenario `otherwise`
        is used. `subject` is the name for the column of ids.
        """
        found: dict[int, tuple[int, str | None]] = {}
        for own, entity, key, label, _ in self.households.iter_rows():
            if own == arm or (own == otherwise and key not in found):
                found[key] = entity, label
        ids, labels = ([found.get(key, (None, None))[n] for key in self.keys.tolist()] for n in (0, 1))
        schema = {subject: pl.Int64, "key": pl.Int64, "label": pl.String}
        return pl.DataFrame({subject: ids, "key": self.keys, "label": labels}, schema)


def keyed(subjects: Subjects, rows: pl.LazyFrame) -> pl.LazyFrame:
    """Add the standard columns `_id`, `_key` and `_label`, which identify each household, to a table of households."""
    schema = rows.collect_schema()
    label = pl.col("label") if "label" in schema else pl.lit(None, pl.String)
    return rows.with_columns(_id=subjects.id, _key="key" if "key" in schema else subjects.id, _label=label)


def read_families(
    subjects: Subjects,
    chosen: Measures,
    scan: Scan,
    replicates: list[list[int]],
    steps: NDArray[np.int64],
    categories: dict[str, int] | None,
) -> list[Families]:
    """Read the household data of some replicates, and return a `Families` object of arrays for each replicate.

    Each item of `replicates` lists that replicate's run numbers, with one for each compared scenario. `categories`
    numbers the kinds of income and spending in the ledger, as in {"food": 1}, to give each a place in the arrays. Any
    new kind that is found is added to `categories`. If `categories` is None, the ledger is not read.
    """
    measures = chosen.read
    source = keyed(subjects, subjects.rows(scan)).filter(pl.col("step").is_in(steps.tolist()))
    known, held = source.collect_schema(), {name: chosen.columns[name] for name in measures}
    columns = [(pl.col(own) if own in known else pl.lit(None)).cast(pl.Float64).alias(n) for n, own in held.items()]
    rows = source.select("run", "step", "_id", "_key", "_label", *columns).collect()
    seen = {"since": pl.col("step").min(), "until": pl.col("step").max()}
    homes = _with_family_keys(subjects, scan, rows.group_by("run", "_id").agg(pl.col("_key", "_label").first(), **seen))
    family = homes.select("run", "_id", "_family")
    totals = (pl.col(name).fill_nan(None) for name in measures)
    totals_of = [
        pl.when(total.count() > 0).then(total.sum() if own.adds_up else total.mean())
        for total, own in zip(totals, measures.values(), strict=True)
    ]
    rows = rows.join(family, on=["run", "_id"]).group_by("run", "_family", "step").agg(totals_of)
    flows = pl.DataFrame(schema={"run": pl.Int64, "_family": pl.Int64, "category": pl.Int64, "flow": pl.Float64})
    if categories is not None:
        change = pl.col("amount") - pl.col("debt_change") - pl.col("reconstruction_change")
        ledger = scan("ledger").filter(pl.col("step") <= int(steps[-1]))
        sums = ledger.group_by("run", "category", _id="household").agg(flow=change.sum()).collect(engine="streaming")
        for name in sorted(sums["category"].unique()):
            categories.setdefault(name, len(categories))
        places = pl.col("category").replace_strict(categories, return_dtype=pl.Int64)
        flows = sums.join(family, on=["run", "_id"]).with_columns(places)
    parts = [table.partition_by("run", as_dict=True) for table in (rows, flows, homes)]
    welfare, standards = chosen.welfare, {}
    if welfare is not None:
        lived = welfare.scan([run for runs in replicates for run in runs]).drop("consumption")
        standards = lived.collect().partition_by("run", as_dict=True)
    blank = np.array([0.0 if own.adds_up else np.nan for own in measures.values()])[:, None, None]
    found = []
    for runs in replicates:
        own = pl.concat(parts[2].get((run,), homes.clear()).with_columns(arm=arm) for arm, run in enumerate(runs))
        keys = np.unique(own["_family"].to_numpy())
        values = np.zeros((len(runs), len(measures), len(keys), len(steps))) + blank
        present = np.zeros((len(runs), len(keys), len(steps)), bool)
        moved = np.zeros((len(runs), len(keys), len(categories or ())))
        for arm, run in enumerate(runs):
            if (table := parts[0].get((run,))) is not None:
                who, when = keys.searchsorted(table["_family"].to_numpy()), steps.searchsorted(table["step"].to_numpy())
                values[arm][:, who, when], present[arm, who, when] = table.select(list(measures)).to_numpy().T, True
            if (table := parts[1].get((run,))) is not None:
                where = keys.searchsorted(table["_family"].to_numpy()), table["category"].to_numpy()
                np.add.at(moved[arm], where, table["flow"].to_numpy())
        if categories is not None and chosen.finances is not None:
            unlisted = values[:, list(measures).index(chosen.finances), :, -1] - moved.sum(axis=2)
            moved[:, :, categories[MOVED]] = np.where(np.abs(unlisted) > 1e-9, unlisted, 0)
        place = pl.Series(keys.searchsorted(own["_family"].to_numpy()))
        households = own.select("arm", id="_id", key="_key", label="_label", family=place)
        living = None if welfare is None else read_living(welfare, [standards.get((run,)) for run in runs], own, keys)
        found.append(Families(keys, values, present, moved, households, living, runs))
    return found


def _with_family_keys(subjects: Subjects, scan: Scan, homes: pl.DataFrame) -> pl.DataFrame:
    """Trace each household back to the original household that it split from, and add that key as `_family`.

    `homes` is a table of households, each identified by a key. A household that was there at the start gets its own
    key. A later household is traced through the household where most of its founding members lived before. If they came
    from no household, it too gets its own key.
    """
    homes, later = homes.with_columns(_family="_key"), homes.filter(pl.col("since") > 0)
    if subjects.members is None or later.is_empty():
        return homes
    table, person = subjects.members
    stays = scan(table).group_by("run", _person=person, _id=subjects.id).agg(since=pl.col("step").min())
    moves = (
        stays.collect(engine="streaming")
        .sort("since")
        .with_columns(parent=pl.col("_id").shift().over("run", "_person"))
    )
    founders = moves.drop_nulls("parent").join(later, on=["run", "_id", "since"], how="semi")
    parents = founders.group_by("run", "_id", "since").agg(pl.col("parent").mode().min()).sort("since")
    family = {(run, home): key for run, home, key in homes.select("run", "_id", "_key").iter_rows()}
    for run, home, _, parent in parents.iter_rows():
        family[run, home] = family.get((run, parent), family[run, home])
    return homes.with_columns(_family=pl.Series(list(family.values()), dtype=pl.Int64))
