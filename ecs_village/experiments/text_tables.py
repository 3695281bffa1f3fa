"""Plain text for the terminal that shows experiments' findings. Numbers are rounded here, and not in the results."""

import textwrap
from collections.abc import Mapping
from typing import Any

import polars as pl

from ecs_village.config.arm_labels import IDENTITY, factors_of, label
from ecs_village.config.scenario import Scenario
from ecs_village.errors import ResultsError, suggest
from ecs_village.experiments.assumptions import OVERALL
from ecs_village.experiments.impacts.findings import Findings, basis
from ecs_village.experiments.impacts.phrases import leading, size_columns
from ecs_village.experiments.impacts.standards import IN_MONEY
from ecs_village.output.results import Results
from ecs_village.output.wording import in_yaml

_PROSE = 100
_WIDEST_HEADINGS = 70
_CHECKPOINTS = (10, 25, 50, 100, 200, 500, 1000)


def layout(table: pl.DataFrame, figures: int = 3) -> str:
    """Format a table as aligned columns of text, with numbers rounded to `figures` significant figures."""
    columns = []
    for column in table:
        cells = [column.name, *(_cell(value, figures) for value in column)]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if column.dtype.is_numeric() else cell.ljust(width) for cell in cells])
    return "\n".join(f"  {'  '.join(row)}".rstrip() for row in zip(*columns, strict=True))


def sweep_means(scenario: Scenario, results: Results) -> str:
    """Format a table of each statistic's mean, with a column for each scenario that an experiment compared."""
    summary, keys = results["summary"].sort("run"), list(factors_of(results.manifest))
    statistics = summary.drop(*IDENTITY, *keys, strict=False).select(pl.selectors.numeric()).columns
    lines = [f"{scenario.name}, seed {scenario.seed}: {summary.height:,} runs. The mean of each statistic:"]
    arms = summary.partition_by(keys) if keys else [summary]
    names = [label(arm.select(keys).row(0, named=True)) if keys else "mean" for arm in arms]
    if len(" ".join(names)) > _WIDEST_HEADINGS or len({*names, "statistic"}) <= len(names):
        lines += ["", *(f"  arm {number}: {name}" for number, name in enumerate(names, 1))]
        names = [f"arm {number}" for number in range(1, len(names) + 1)]
    means = {heading: [arm[name].mean() for name in statistics] for heading, arm in zip(names, arms, strict=True)}
    return "\n".join([*lines, "", layout(pl.DataFrame({"statistic": statistics, **means}, strict=False))])


def comparison(tables: Mapping[str, pl.DataFrame], only: list[str] | None, confidence: float, precision: float) -> str:
    """Format the tables that `compare` returns, for the statistics in `only`, or for all of them if it is None."""
    names = tables["means"]["statistic"].unique(maintain_order=True).to_list()
    for name in only or ():
        if name not in names:
            raise ResultsError(f'There is no statistic "{name}". {suggest(name, names)}')
    replicates = max(tables["means"]["replicates"])
    tables = {key: table.filter(pl.col("statistic").is_in(only or names)) for key, table in tables.items()}
    blocks = [
        f"{replicates:,} replicates. Intervals are {percent(confidence)}; * marks one that leaves out zero.\n"
        '"reference" is the mean at the first level, and "effect" is the change from it.\n'
        f'"needed" is how many replicates would narrow the interval to within {percent(precision)} of the estimate.\n'
        '"narrowed by" is how many times wider the interval would be without the same seeds in every arm.'
    ]
    if (tables["effects"]["replicates"] < max(replicates, 1)).any():
        blocks[0] += (
            '\n"replicates" counts those in which every arm has a value for the statistic. '
            "Where none is left, sweep again without the arms that lack it."
        )
    if "sets" in tables:
        blocks[0] += (
            '\n"low" and "high" allow for chance alone. The "overall" interval also allows for the uncertain values.\n'
            '"agree" is the share of the sets of uncertain values in which the effect has the same sign as its mean.'
        )
    overall = [name for name in OVERALL if "sets" in tables]
    star = pl.when((pl.col("low") > 0) | (pl.col("high") < 0)).then(pl.lit("*")).otherwise(pl.lit("")).alias(" ")
    needed = pl.col("replicates_needed").alias("needed")
    narrowing = pl.when(pl.col("half_width") > 0).then(pl.col("unpaired_half_width") / pl.col("half_width"))
    for (factor, contrast), rows in tables["effects"].group_by("factor", "contrast", maintain_order=True):
        shown = rows.select(
            "statistic", "reference", "effect", "low", "high", star, needed, narrowing.alias("narrowed by")
        )
        told = ""
        if overall:
            shown = shown.drop("narrowed by").hstack(_columns_over_sets(rows, tables["sets"]))
            told = _lines_on_key_parameters(tables["assumptions"].filter(factor=factor, contrast=contrast))
        others = ", averaged over the other factors" if tables["effects"]["factor"].n_unique() > 1 else ""
        blocks.append(f"Effect of {factor}, {contrast}{others}\n{layout(_with_counts(shown, rows, replicates))}{told}")
    for (factor, contrast), rows in tables["interactions"].group_by("factor", "contrast", maintain_order=True):
        shown = _with_counts(rows.select("statistic", "effect", "low", "high", star, *overall), rows, replicates)
        blocks.append(f"Interaction of {factor} ({contrast})\n{layout(shown)}")
    means = tables["means"].unique("statistic", keep="first", maintain_order=True)
    keys = means.columns[1 : means.columns.index("mean")]
    first = tables["convergence"].join(means.select("statistic", *keys), on=["statistic", *keys], nulls_equal=True)
    last = max(first["runs"], default=2)
    spread = _with_counts(
        means.select("statistic", "mean", *(["low", "high", *overall] if overall else []), needed), means, replicates
    )
    for runs in [n for n in _CHECKPOINTS if n < last] + [last]:
        at = first.filter(runs=runs).select("statistic", pl.col("cv").alias(f"cv at {runs}"))
        spread = spread.join(at, on="statistic", how="left", maintain_order="left")
    arm = f" ({label(means.select(keys).row(0, named=True))})" if keys else ""
    blocks.append(f"Coefficient of variation against the number of runs{arm}\n{layout(spread)}")
    return "\n\n".join(blocks)


def _columns_over_sets(effects: pl.DataFrame, sets: pl.DataFrame) -> pl.DataFrame:
    """Return two extra things to print beside each effect, when an experiment was run with uncertain parameter values.

    One is an interval that allows for both chance and the uncertain values. The other says how often the effect has the
    same sign as its overall mean, as a percentage of the combinations of values tried.
    """
    on = ["statistic", "factor", "contrast"]
    both = effects.join(sets.select(*on, own="effect"), on, how="left", maintain_order="left")
    agree = (100 * (pl.col("own").sign() == pl.col("effect").sign()).mean()).round().alias("agree %")
    return both.group_by(on, maintain_order=True).agg(pl.col(*OVERALL).first(), agree).drop(on)


def _lines_on_key_parameters(assumptions: pl.DataFrame) -> str:
    """Return a line for each statistic, naming the uncertain parameter that adds most clearly to its uncertainty.

    A parameter is named only if it is significant at 5% after a Bonferroni correction for the number of parameters.
    """
    clear = assumptions.filter(pl.col("p_value") * pl.len().over("statistic") < 0.05)
    best = clear.unique("statistic", keep="first", maintain_order=True)
    return "".join(
        f"\n  {key} explains about {share:.0%} of the uncertainty that the assumptions add to the effect of {factor} "
        f"on {name}."
        for name, factor, key, share in best.select("statistic", "factor", "parameter", "share").rows()
    )


def calibration(parameters: pl.DataFrame, targets: pl.DataFrame, summary: str) -> str:
    """Format a calibration's tables of parameters and targets.

    After history matching, `summary` has sentences to print first, and a key to the columns is added. After a local
    search, `summary` is empty and only the tables are shown.
    """
    if not summary:
        return f"{layout(parameters, figures=6)}\n\n{layout(targets)}"
    shown = parameters.drop("start", "choices").select(pl.exclude("parameter"), "parameter")
    chosen = [
        f"  {key}: {own.split('; ')[0]}" for key, own in parameters.select("parameter", "choices").drop_nulls().rows()
    ]
    key = (
        '"fitted" is the value in the central set, which is the most typical of the accepted sets of values. "spread" '
        "is how much a parameter can still vary, as a share of how much it could between its bounds. Under 0.5, the "
        'parameter counts as "settled". "rules_out" is the share of all the values within the bounds that one target '
        "excludes by itself."
    )
    choices = "\n".join(["The central set's choices", *chosen]) if chosen else ""
    blocks = (summary, layout(shown), choices, layout(targets))
    return "\n\n".join([*filter(None, blocks), textwrap.fill(key, _PROSE)])


def sensitivity(table: pl.DataFrame, method: str, confidence: float) -> str:
    """Format the findings of a sensitivity analysis, with a table for each statistic."""
    headings = {
        "oat": "Change from the baseline's mean, in percent, with a paired {} interval and a Mann-Whitney p-value",
        "morris": "Morris's elementary effects over each group's whole range, with a {} interval",
        "sobol": "Sobol's shares of the variance, with {} intervals",
    }
    blocks = [headings[method].format(percent(confidence))]
    count = "replicates" if method == "oat" else "samples"
    for (statistic,), rows in table.group_by("statistic", maintain_order=True):
        title = f"{statistic} (baseline {_cell(rows['baseline'][0], 3)})" if method == "oat" else str(statistic)
        shown = rows.drop("statistic", "baseline", "mean", "replicates", "samples", strict=False)
        if method == "oat":
            shown = shown.with_columns(pl.col("p_value").round(4))
        elif method == "sobol":
            shown = shown.with_columns(pl.col(pl.Float64).round(3))
        blocks.append(f"{title}\n{layout(_with_counts(shown, rows, max(table[count]), count))}")
    return "\n\n".join(blocks)


def impact(found: Results) -> str:
    """Format the results of `impact`: paragraphs and tables for each compared scenario, then a note on the method."""
    about, blocks = found.manifest["impact"], []
    others = [name for name in about["measures"] if name not in about.get("living", ())]
    for arm in about["arms"]:
        findings = Findings(found, arm)
        paragraphs = "\n\n".join(textwrap.fill(text, _PROSE) for text in (findings.opening(), *findings.in_full()))
        if (name := leading(about)) in others:
            tables = [_effects(found, arm, name)]
        else:
            tables = [
                f"{about['measures'][name]['meaning']}, over the whole run:\n{_living_standards(found, arm, name)}"
            ]
            tables += [f"{about['measures'][one]['meaning']}:\n{_effects(found, arm, one)}" for one in others[:1]]
        blocks.append("\n\n".join([f"{arm}, against {about['against']}", paragraphs, *tables]))
    return "\n\n\n".join(blocks) + "\n\n" + textwrap.fill(basis(found), _PROSE)


def _effects(found: Results, arm: str, name: str) -> str:
    """Format a table of how a shock or policy changed one outcome, such as savings, for each group of households.

    `arm` names the scenario with the shock or policy, and `name` names the outcome.

    It also gives the percentages of households that were hurt, recovered, fell into debt or left.
    """
    rows, size = found["groups"].filter(arm=arm, measure=name), size_columns(found.manifest["impact"]["measures"][name])
    shares = ((pl.col(key) * 100).round() for key in ("hurt", "recovered", "newly_in_debt", "gone"))
    overall = [key for key in (size[1].removesuffix("low") + end for end in OVERALL) if key in rows]
    rows = rows.select("group", *size, *overall, "worst", *(share.name.suffix(" %") for share in shares))
    return layout(rows.select(column.name for column in rows if column.count()))


def _living_standards(found: Results, arm: str, name: str) -> str:
    """Format a table of how a shock or policy changed living standards, for each group of households.

    `arm` names the scenario with the shock or policy, and `name` names the measure, such as consumption. The table also
    gives each group's poverty outcomes, such as the percentage of people who were made poor.
    """
    rows = found["groups"].filter(arm=arm, measure=name)
    outcomes = found["poverty"].filter(arm=arm).pivot("outcome", index="group", values="value")
    ends = [end for end in ("low", "high", *OVERALL) if f"average_{end}" in rows]
    if found.manifest["impact"]["living"][name] in IN_MONEY:
        sizes = {"change %": 100 * pl.col("average_relative")}
        sizes |= {end: 100 * pl.col(f"average_relative_{end}") for end in ends} | {"amount": pl.col("average")}
    else:
        sizes = {"average": pl.col("average")} | {end: pl.col(f"average_{end}") for end in ends}
    poverty = {"made poor %": 100 * pl.col("pushed_in"), "for years": pl.col("years_poor")}
    poverty |= {"still poor %": 100 * pl.col("still_poor"), "left %": 100 * pl.col("left")}
    rows = rows.join(outcomes, on="group", maintain_order="left").select("group", **sizes, **poverty)
    return layout(rows.select(column.name for column in rows if column.count()))


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def _with_counts(shown: pl.DataFrame, rows: pl.DataFrame, most: int, count: str = "replicates") -> pl.DataFrame:
    """Add a column of sample sizes to a table for printing, if any row is based on an incomplete sample.

    `shown` is the table, and `most` is the full number of replicates or samples. The sizes are copied from the column
    named `count` in `rows`.
    """
    return shown.with_columns(rows[count]) if (rows[count] < most).any() else shown


def _cell(value: Any, figures: int) -> str:
    """Format one value for a table. A missing value is a dash, and a large number keeps all its whole digits."""
    if value is None:
        return "-"
    if type(value) is int or (type(value) is float and abs(value) >= 10 ** (figures - 1)):
        return f"{value:,.0f}"
    return f"{value + 0:.{figures}g}" if type(value) is float else in_yaml(value)
