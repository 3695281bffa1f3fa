"""Render results as HTML for a notebook. All text is escaped, since much of it comes from the user."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import Any

import polars as pl

from ecs_village.files.tables.wording import counted
from ecs_village.output.wording import figure_text, in_yaml

_MOST_ROWS, _MOST_ARMS, _LONGEST_CELL = 40, 12, 300
_RUN_ID_COLUMNS = ("run", "replicate", "seed", "parameter_set")
DESIGN_COLUMNS = ("design", "cost", "effect", "low", "high", "within_budget", "may_be_best", "fresh", "replicates")
"""The columns of the table `designs` that are shown with the answer of `best`."""


def heading(text: str) -> str:
    return f"<p><strong>{_escaped(text)}</strong></p>"


def paragraph(text: str) -> str:
    return f"<p>{_escaped(text)}</p>" if text else ""


def grid(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return an HTML table, or "" if there are no rows. Numbers are rounded, and only the first 40 rows are shown."""
    if not (rows := list(rows)):
        return ""
    top = "".join(f'<th style="text-align: left">{_escaped(one)}</th>' for one in headings)
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows[:_MOST_ROWS])
    more = f"And {counted(len(rows) - _MOST_ROWS, 'more row')}." if len(rows) > _MOST_ROWS else ""
    return f"<table><thead><tr>{top}</tr></thead><tbody>{body}</tbody></table>{paragraph(more)}"


def frame(table: pl.DataFrame) -> str:
    """Return a data frame as an HTML table."""
    return grid(table.columns, table.rows())


class Tables(dict[str, pl.DataFrame]):
    """The tables that compare an experiment's scenarios, as a dict of Polars data frames by name.

    A notebook displays the table "effects", which holds the differences between scenarios. If that table is empty, it
    displays the table "means".
    """

    def _repr_html_(self) -> str:
        name = "means" if self["effects"].is_empty() else "effects"
        shown = self[name].drop("sd", "p_value", "unpaired_half_width", "replicates_needed", strict=False)
        return heading(name.capitalize()) + frame(shown) + paragraph(f"Tables: {', '.join(self)}.")


def of_results(tables: Mapping[str, pl.DataFrame], manifest: Mapping[str, Any], shortfall: str | None) -> str:
    """Return an HTML summary of some results, for a notebook.

    The results may be those of one run, of a sweep (a batch of runs), or of the functions `impact` and `best`.
    `shortfall` is a sentence on how many runs are unfinished, or None.
    """
    name = manifest.get("about", {}).get("name", "Results")
    if "impact" in manifest:
        parts = [heading(f"The impact of {name}"), *_impact(tables, manifest["impact"])]
    elif "best" in manifest:
        answer = manifest["best"]["in_words"]
        parts = [heading(f"The best design of {name}"), *(paragraph(text) for _, text in answer["paragraphs"])]
        parts += [frame(tables["designs"].select(DESIGN_COLUMNS)), paragraph(answer["basis"])]
    elif "design" in manifest:
        parts = [heading(f"{name}: {counted(manifest['design']['runs'], 'run')}")]
        if shortfall is not None:
            parts.append(paragraph(f"These results are incomplete: {shortfall}"))
        parts += _means(tables["summary"], manifest) if "summary" in tables else ()
    else:
        steps = counted(manifest.get("last_step", manifest["scenario"]["steps"]), manifest["scenario"]["model"]["step"])
        figures = tables["summary"].drop(_RUN_ID_COLUMNS, strict=False).to_dict(as_series=False)
        rows = [(*_description_and_unit(manifest, column), values[0], column) for column, values in figures.items()]
        parts = [heading(f"{name}, seed {manifest['seeds'][0]}: {steps}"), grid(["", "Unit", "Value", "Column"], rows)]
    return "".join([*parts, paragraph(f"Tables: {', '.join(tables)}.")])


def _impact(tables: Mapping[str, pl.DataFrame], about: Mapping[str, Any]) -> Iterator[str]:
    """Yield the HTML for the results of `impact`, which compares runs with and without a shock.

    It has the findings in words, and a table of the effect on the main outcome for each group of households. `about` is
    the description of the analysis that is stored with the results.
    """
    yield from (paragraph(f"{arm} {text}".strip()) for arm, text in about["in_words"]["paragraphs"])
    name = about.get("leads") or next(iter(about["measures"]))
    groups, measure = tables["groups"].filter(measure=name), about["measures"][name]
    sizes = ("effect", "low", "high") if measure["adds_up"] else ("average", "average_low", "average_high")
    shares = [share for share in ("hurt", "recovered", "newly_in_debt", "gone") if groups[share].count()]
    percents = (pl.format("{}%", (100 * pl.col(share)).round().cast(pl.Int64, strict=False)) for share in shares)
    names = ["arm", "group"] if len(about["arms"]) > 1 else ["group"]
    if name in about.get("living", ()):
        groups = groups.with_columns(pl.format("{}%", (100 * pl.col("average_relative")).round_sig_figs(2)).alias(name))
        names.append(name)
    yield grid([*names, *sizes, *shares], groups.select(*names, *sizes, *map(pl.Expr.alias, percents, shares)).rows())
    yield paragraph(about["in_words"]["basis"])


def _means(summary: pl.DataFrame, manifest: Mapping[str, Any]) -> Iterator[str]:
    """Yield an HTML table of each statistic's mean in each scenario, for showing a batch of runs in a notebook.

    Only the first 12 scenarios are shown. Nothing is yielded for a sensitivity analysis or other special experiment.
    """
    if manifest["design"].get("method") != "sweep":
        return
    scenario = manifest["scenario"]
    varied = ["arm", *scenario["vary"]] if scenario.get("arms") else scenario["vary"]
    keys = [key for key in varied if key in summary.columns]
    arms = summary.sort("run").partition_by(keys) if keys else [summary]
    names = [", ".join(_level(key, arm[key].to_list()[0]) for key in keys) or "Mean" for arm in arms]
    columns = summary.drop(*_RUN_ID_COLUMNS, *keys, strict=False).select(pl.selectors.numeric()).columns
    rows = [
        (*_description_and_unit(manifest, column), *(arm[column].mean() for arm in arms[:_MOST_ARMS]))
        for column in columns
    ]
    yield grid(["The mean of", "Unit", *names[:_MOST_ARMS]], rows)
    yield paragraph(f"And {counted(len(arms) - _MOST_ARMS, 'more arm')}." if len(arms) > _MOST_ARMS else "")


def _level(key: str, value: Any) -> str:
    """Return a label such as "finance.interest_rate = 0.1" for one value of a parameter that an experiment varies.

    If `key` is "arm", the value is the name of one of the compared scenarios, and is returned alone.
    """
    return str(value) if key == "arm" else f"{key} = {in_yaml(value)}"


def _description_and_unit(manifest: Mapping[str, Any], column: str) -> Sequence[str]:
    """Return the description and the unit of a column of the table "summary", as stored with the results."""
    return list(manifest.get("about", {}).get("statistics", {}).get(column, (column, "")))


def _cell(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f'<td style="text-align: right">{figure_text(value)}</td>'
    text = "-" if value is None else in_yaml(value)
    ellipsis = "..." if len(text) > _LONGEST_CELL else ""
    return f'<td style="text-align: left">{_escaped(text[:_LONGEST_CELL])}{ellipsis}</td>'


def _escaped(text: str) -> str:
    """Escape text for HTML. Each dollar sign is put in a tag, so that a notebook does not read it as mathematics."""
    return escape(text).replace("$", "<span>$</span>")
