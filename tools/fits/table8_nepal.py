"""Set our Table 8 beside the paper's, as Markdown.

    ecs-village sensitivity nepal/sensitivity --out table8
    python tools/fits/table8_nepal.py table8

Each cell that the paper finds significant should have the same sign here, and a size within a factor of 1.5. The
model was fitted to the first half of the table, and the second half is a test of prediction. The Gini row is left out,
since its divisor is near zero. The figures are from Table 8 in Roxburgh et al. (2021), MethodsX 8, 101276.
The script exits with 1 if a fitted cell is missed.
"""

import argparse
import sys
from itertools import product

import polars as pl

import ecs_village as ev

Cells = dict[tuple[str, str, str], tuple[float, float]]
"""The change in percent and its p-value, by statistic, group and level."""

SIGNIFICANT, FACTOR = 0.05, 1.5


def _read(groups: tuple[str, ...], **rows: str) -> Cells:
    """Read rows that give each group's low and then its high level, each as a change and a p-value."""
    cells = {}
    for statistic, text in rows.items():
        figures = [float(figure) for figure in text.split()]
        for arm, change, p_value in zip(product(groups, ("low", "high")), figures[::2], figures[1::2], strict=True):
            cells[statistic, *arm] = change, p_value
    return cells


FITTED = _read(
    ("animal_purchase_price", "animal_slaughter_price", "career_advancement", "cash_crop_price"),
    households="-0.19 .8329 -0.23 .8133 -0.04 .9982 -0.04 .9964 -0.19 .8345 -0.04 .9745 -0.04 .9964 -0.15 .8916",
    mean_household_size=".22 .8277 .51 .6976 .25 .9001 .28 .9858 .15 .8707 .17 .8721 .08 .9523 .16 .9796",
    population=".14 .9264 .33 .7231 .23 .8447 .15 .9830 .51 .5987 -.42 .7034 .38 .7903 .33 .6915",
    debt_days="3.70 .3096 -3.57 .4337 12.02 .0050 -11.53 .0035 -.58 .8909 .04 .9283 10.21 .0152 -10.53 .0055",
    households_ever_in_debt="1.43 .4003 -1.12 .5653 3.43 .0734 -2.55 .1608 -.56 .7997 0 .9661 1.37 .4504 -1.5 .4737",
    household_cash="-1.79 .6226 1.85 .3938 -4.87 .0903 5.79 .0193 -1.76 .5828 1.86 .4209 -5.88 .0364 5.11 .0400",
    household_loans="5.57 .4137 -2.99 .5604 24.68 .0037 -21.21 .0056 2.15 .7869 -2.06 .8123 19.72 .0219 -13.3 .0602",
)
PREDICTED = _read(  # A p-value that the paper prints as "<.0001" is 0 here.
    ("cottage_industry", "day_to_day_expenses", "educational_expenses", "event_costs"),
    households="-.04 .9899 -.15 .8312 -.12 .9015 -.23 .8274 -.04 .9756 -.27 .7410 .04 .9449 -.04 .9809",
    mean_household_size=".32 .8882 .66 .6450 .35 .7643 .39 .8183 .26 .7719 .39 .8059 .13 .9703 .51 .6948",
    population=".29 .8282 .43 .7496 .42 .6699 .15 .9079 .09 .9969 .09 .7946 .14 .9361 .33 .7528",
    debt_days="3.97 .3522 -1.57 .6949 -20.03 0 20.49 0 -4.74 .2223 8.92 .0355 -12.1 .0017 12.67 .0025",
    households_ever_in_debt="1.5 .3339 -.56 .7896 -5.42 .0029 5.98 .0013 -1.5 .4399 2.06 .2477 -4.05 .0352 3.93 .0256",
    household_cash="-7.63 .0028 7.24 .0067 9.85 .0001 -10.12 .0001 .84 .6411 -3.61 .1999 5.36 .0220 -4.26 .1088",
    household_loans="2.42 .8127 .64 .9693 -38.09 0 52.17 0 -10.86 .2125 25.18 .0064 -24.24 .0010 33.33 .0002",
)


def changes_of(table: pl.DataFrame) -> Cells:
    """Return the cells of the table that `sensitivity` gives."""
    rows = table.select("statistic", "group", "level", "change_percent", "p_value").rows()
    return {row[:3]: row[3:] for row in rows}


def significant(paper: Cells) -> Cells:
    return {key: (change, p_value) for key, (change, p_value) in paper.items() if p_value < SIGNIFICANT}


def ratios(ours: Cells, paper: Cells) -> dict[tuple[str, str, str], float]:
    """Return our change over the paper's, for each cell that the paper finds significant."""
    return {key: (ours[key][0] or 0) / change for key, (change, _) in significant(paper).items()}


def cell(change: float | None, p_value: float | None) -> str:
    text = "-" if change is None else f"{change:+.1f}".replace("+0.0", "0.0").replace("-0.0", "0.0")
    return f"**{text}**" if p_value is not None and p_value < SIGNIFICANT else text


def report(name: str, ours: Cells, paper: Cells) -> bool:
    """Print how well one half of the table is met, and return whether all of it is."""
    checked = ratios(ours, paper)
    missed = {key: ratio for key, ratio in checked.items() if not 1 / FACTOR <= ratio <= FACTOR}
    print(
        f"\nIn the {name} half, {len(checked) - len(missed)} of the paper's {len(checked)} significant cells are met."
    )
    print(f"Ours are {min(checked.values()):.2f} to {max(checked.values()):.2f} times the paper's.")
    for key, ratio in missed.items():
        print(f"MISSED {', '.join(key)}: ours is {ratio:.2f} times the paper's")
    return not missed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", help="the results of the command above")
    ours, paper = changes_of(ev.read_results(parser.parse_args().folder)["sensitivity"]), FITTED | PREDICTED
    statistics = list(dict.fromkeys(key[0] for key in paper))
    print(f"| Group | | {' | '.join(f'`{name}`' for name in statistics)} |\n{'|---' * (len(statistics) + 2)}|")
    for arm in dict.fromkeys(key[1:] for key in ours):
        keys = [(statistic, *arm) for statistic in statistics]
        cells = [cell(*ours[key]) + (f" ({cell(*paper[key])})" if key in paper else "") for key in keys]
        print(f"| {' | '.join([*arm, *cells])} |")
    is_met = report("fitted", ours, FITTED)
    report("predicted", ours, PREDICTED)
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
