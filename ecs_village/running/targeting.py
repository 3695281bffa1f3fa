"""Choosing the households that a programme pays, from what is known of them on the day."""

from collections.abc import Callable
from math import floor
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from ecs_village.errors import suggest
from ecs_village.files.values import Unfit, plain
from ecs_village.model.parameters import entries
from ecs_village.model.programmes import Who
from ecs_village.model.subjects import Scan
from ecs_village.randomness import uniform

if TYPE_CHECKING:
    from ecs_village.running.simulation import Simulation

CONSUMPTION = "consumption"


class BadColumn(Unfit):
    """The error raised when an aid programme's criteria for choosing households use an invalid column or expression.

    The criteria are in the programme's setting `who`, and `key` names the faulty entry there, such as "where". The
    message is only the end of a sentence, such as "must be a number for each household". The caller puts the entry's
    name in front of it.
    """

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


def census(sim: "Simulation", today: Scan, *, with_consumption: bool) -> tuple[pl.DataFrame, bool]:
    """Return a table of the households as they are now, from which an aid programme chooses whom to pay.

    The table has a column for each characteristic, such as wealth, that can also be used to group households in an
    analysis with `impact`. Two more columns identify each household: `_id` is its id, and `_key` is the number that
    seeds its random draws. `today` is a function that returns the current rows of a results table.

    `with_consumption` asks for a column `consumption` too, if the model measures it. If no consumption has been
    observed yet, that column holds wealth instead.

    The result is a pair: the table, and whether wealth was used in place of consumption.
    """
    observer = sim.scenario.observer()
    assert observer.subjects is not None
    subjects = observer.subjects()
    subjects.arms = [{entry.key: plain(entry.value) for entry in entries(sim.scenario.parameters)}]
    now = subjects.rows(today).collect()
    described = subjects.opening(lambda table: today(table).with_columns(step=pl.lit(0, pl.Int64))).collect()
    rows = now.join(described.select(subjects.id, pl.exclude(now.columns)), subjects.id, "left", maintain_order="left")
    rows = rows.with_columns(**{name: one for name, one in subjects.groupings.items() if name not in rows.columns})
    is_unseen = False
    if with_consumption and subjects.welfare and CONSUMPTION not in rows.columns:
        seen = observer.recent_consumption(sim)
        is_unseen = not seen
        known = pl.col(subjects.id).replace_strict(seen, default=None, return_dtype=pl.Float64)
        rows = rows.with_columns(consumption=known if seen else subjects.groupings.get("wealth", pl.lit(0.0)))
    keys = pl.Series([sim.key(household) for household in rows[subjects.id]], dtype=pl.Int64)
    return rows.with_columns(_id=subjects.id, _key=keys), is_unseen


def uses_consumption(who: Who | None) -> bool:
    """Return whether `who`, the setting by which an aid programme selects households, mentions consumption."""
    return who is not None and any(
        CONSUMPTION in (text or "") for text in (who.where, who.lowest, who.highest, *who.proxy)
    )


def choose(rows: pl.DataFrame, who: Who | None, luck: Callable[[str, int], float]) -> pl.DataFrame:
    """Select the households that an aid programme will pay, from the table `rows`, by the criteria in `who`.

    The result has three columns: `_id` (the household's id), `is_eligible` (it meets the criteria) and `is_chosen` (it
    will be paid). An eligible household can be missed, or an ineligible one chosen, if the programme makes random
    errors or estimates need from visible traits (a proxy means test). If `who` is None, every household is chosen.

    `luck(purpose, key)` gives a household's random number. Raises `BadColumn` if `who` has an unusable expression.
    """
    if who is None:
        return rows.select("_id", is_eligible=pl.lit(True), is_chosen=pl.lit(True))
    among = np.ones(rows.height, bool)
    if who.where is not None:
        among = _evaluated(rows, "where", who.where, is_test=True).fill_null(False).to_numpy()
    eligible = chosen = among
    if (ranked := who.lowest or who.highest) is not None:
        key, sign = ("lowest", 1) if who.lowest else ("highest", -1)
        values = sign * _evaluated(rows, key, ranked).cast(pl.Float64).fill_null(np.nan).to_numpy()
        number = floor((who.share or 0) * among.sum() + 0.5)
        ties = np.array([luck("tie", key) for key in rows["_key"]])
        eligible = chosen = _flag_lowest(number, among, values, ties)
        if who.proxy:
            chosen = _flag_lowest(number, among, _fitted(values, _regressors(rows, who.proxy)), ties)
    if swapped := min(floor(who.error * chosen.sum() + 0.5), int((~chosen).sum())):
        draws = np.array([luck("error", key) for key in rows["_key"]])
        chosen = chosen ^ _flag_lowest(swapped, chosen, draws) ^ _flag_lowest(swapped, ~chosen, draws)
    return rows.select("_id", is_eligible=pl.Series(eligible), is_chosen=pl.Series(chosen))


def luck_of(seed: int, programme: str, step: int) -> Callable[[str, int], float]:
    """Return a function that gives each household a random number, for choosing whom an aid programme pays on `step`.

    The numbers break ties, and decide which households are wrongly included or left out. They depend on the seed, the
    step and the programme's name. Two scenarios whose programmes share a name therefore get the same random targeting
    errors on the same day.
    """
    return lambda purpose, key: uniform(seed, "programme", programme, purpose, step, key)


def _flag_lowest(number: int, among: np.ndarray, *orders: np.ndarray) -> np.ndarray:
    """Return a boolean mask of the `number` households that rank lowest, out of those for which `among` is true.

    Each array in `orders` has a value for every household. `orders[0]` decides the ranking, and any further arrays
    break ties. A household whose value is NaN ranks after all the others.
    """
    order = np.lexsort(orders[::-1])
    flags = np.zeros(len(among), bool)
    flags[order[among[order]][:number]] = True
    return flags


def _fitted(values: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    """Regress `values` on `regressors` by least squares, and return each household's predicted score.

    This imitates a proxy means test, which ranks households by the welfare that their visible traits predict. If the
    known values are all positive, or all negative, they are put on a logarithmic scale first, and the scores are on
    that scale.
    """
    is_known = ~np.isnan(values)
    if not is_known.any():
        return values
    sign = np.sign(values[is_known][0])
    target = sign * np.log(sign * values[is_known]) if (sign * values[is_known] > 0).all() else values[is_known]
    weights = np.linalg.lstsq(regressors[is_known], target, rcond=None)[0]
    scores: np.ndarray = regressors @ weights
    return scores.round(9)  # so that rounding does not part households that the proxy cannot tell apart


def _regressors(rows: pl.DataFrame, proxy: tuple[str, ...]) -> np.ndarray:
    """Return the matrix of regressors for a proxy means test, which predicts welfare from households' visible traits.

    `proxy` names the traits, as columns of `rows` or SQL expressions. The matrix has a constant, and a standardised
    column for each numeric trait. A trait that is text gets a standardised dummy column for each of its values.
    """
    columns = [np.ones(rows.height)]
    for text in proxy:
        values = _evaluated(rows, "proxy", text, may_be_text=True)
        for part in values.to_dummies() if values.dtype == pl.String else [values]:
            numbers = part.cast(pl.Float64).fill_nan(None).fill_null(strategy="mean").fill_null(0).to_numpy()
            columns.append((numbers - numbers.mean()) / (numbers.std() or 1) if rows.height else numbers)
    return np.column_stack(columns)


def _evaluated(
    rows: pl.DataFrame, key: str, text: str, *, is_test: bool = False, may_be_text: bool = False
) -> pl.Series:
    """Return each household's value of `text`, which is the name of a column of `rows` or an SQL expression.

    By default the values must be numbers or booleans. With `is_test` they must be booleans, and with `may_be_text` they
    may also be text. Any other values, or an invalid expression, raise `BadColumn`. `key` is the aid programme's
    setting in which `text` was written, such as "where", and is used in that error.
    """
    try:
        values = rows.with_columns(_value=pl.col(text) if text in rows.columns else pl.sql_expr(text))["_value"]
    except pl.exceptions.PolarsError as error:
        names = [name for name in rows.columns if not name.startswith("_") and name not in ("run", "step", "date")]
        cause = "" if text.isidentifier() else f" {str(error).splitlines()[0].partition('; valid')[0].rstrip('.')}."
        raise BadColumn(key, f'cannot be "{text}".{cause} {suggest(text, [*names, CONSUMPTION])}') from None
    if is_test and values.dtype != pl.Boolean:
        example = f'"{text} < 10", or {{lowest: {text}, share: 0.3}}'
        raise BadColumn(key, f'must be true or false of each household, and "{text}" is not. Try {example}.')
    if not (
        values.dtype.is_numeric()
        or values.dtype in (pl.Boolean, pl.Null)
        or (may_be_text and values.dtype == pl.String)
    ):
        raise BadColumn(key, f'must be a number for each household, and "{text}" is not. Name a numeric column.')
    return values
