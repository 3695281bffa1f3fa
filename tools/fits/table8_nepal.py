"""Set our Table 8 beside the paper's, as Markdown.

    ecs-village sensitivity nepal/sensitivity --out table8
    python tools/fits/table8_nepal.py table8

The check is on each cell that the paper finds significant: the same sign, and a size within a factor of 1.5. The
Gini row is left out, since its divisor is near zero. The figures are from the first half of Table 8 in Roxburgh et
al. (2021), MethodsX 8, 101276. Exits with 1 on a miss.
"""

import argparse
import sys
from itertools import product

import ecs_village as ev

SIGNIFICANT, FACTOR = 0.05, 1.5
GROUPS = ("animal_purchase_price", "animal_slaughter_price", "career_advancement", "cash_crop_price")
PAPER = {  # each group low and then high: the change in percent, and its p-value
    "households": "-0.19 .8329 -0.23 .8133 -0.04 .9982 -0.04 .9964 -0.19 .8345 -0.04 .9745 -0.04 .9964 -0.15 .8916",
    "mean_household_size": ".22 .8277 .51 .6976 .25 .9001 .28 .9858 .15 .8707 .17 .8721 .08 .9523 .16 .9796",
    "population": ".14 .9264 .33 .7231 .23 .8447 .15 .9830 .51 .5987 -.42 .7034 .38 .7903 .33 .6915",
    "debt_days": "3.70 .3096 -3.57 .4337 12.02 .0050 -11.53 .0035 -.58 .8909 .04 .9283 10.21 .0152 -10.53 .0055",
    "households_ever_in_debt": "1.43 .4003 -1.12 .5653 3.43 .0734 -2.55 .1608 -.56 .7997 0 .9661 1.37 .4504 -1.5 .4737",
    "household_cash": "-1.79 .6226 1.85 .3938 -4.87 .0903 5.79 .0193 -1.76 .5828 1.86 .4209 -5.88 .0364 5.11 .0400",
    "household_loans": "5.57 .4137 -2.99 .5604 24.68 .0037 -21.21 .0056 2.15 .7869 -2.06 .8123 19.72 .0219 -13.3 .0602",
}


def cell(change: float | None, p_value: float | None) -> str:
    text = "-" if change is None else f"{change:+.1f}".replace("+0.0", "0.0").replace("-0.0", "0.0")
    return f"**{text}**" if p_value is not None and p_value < SIGNIFICANT else text


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", help="the results of the command above")
    table = ev.read_results(parser.parse_args().folder)["sensitivity"]
    ours = {row[:3]: row[3:] for row in table.select("statistic", "group", "level", "change_percent", "p_value").rows()}
    paper = {}
    for statistic, text in PAPER.items():
        figures = [float(figure) for figure in text.split()]
        for arm, change, p_value in zip(product(GROUPS, ("low", "high")), figures[::2], figures[1::2], strict=True):
            paper[statistic, *arm] = change, p_value
    print(f"| Group | | {' | '.join(f'`{statistic}`' for statistic in PAPER)} |\n{'|---' * (len(PAPER) + 2)}|")
    for arm in table.select("group", "level").unique(maintain_order=True).rows():
        keys = [(statistic, *arm) for statistic in PAPER]
        cells = [cell(*ours[key]) + (f" ({cell(*paper[key])})" if key in paper else "") for key in keys]
        print(f"| {' | '.join([*arm, *cells])} |")
    checked = {key: (ours[key][0] or 0) / change for key, (change, p_value) in paper.items() if p_value < SIGNIFICANT}
    missed = {key: ratio for key, ratio in checked.items() if not 1 / FACTOR <= ratio <= FACTOR}
    print(f"\n{len(checked) - len(missed)} of the paper's {len(checked)} significant cells are met.")
    print(f"Ours are {min(checked.values()):.2f} to {max(checked.values()):.2f} times the paper's.")
    for key, ratio in missed.items():
        print(f"MISSED {', '.join(key)}: ours is {ratio:.2f} times the paper's")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
