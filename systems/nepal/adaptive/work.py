"""What people earn by coping: extra labouring, work away from home, and the work of children who have left school."""

from collections.abc import Iterator

from ecs_village import DAYS_PER_YEAR, Order, happening, rule
from ecs_village.components import Age, Career, Household, Member, Stage
from ecs_village.components.budgets import ExtraWork, LeftSchool, WorkingAway
from ecs_village.components.people import AddedStage
from ecs_village.systems.nepal.adaptive.aliases import AdaptiveReader, AdaptiveView
from ecs_village.systems.nepal.income import own_chance_of_work
from ecs_village.systems.nepal.kinship import is_adult
from ecs_village.systems.nepal.occupations import occupation_at, share_worked
from ecs_village.systems.nepal.parameters.careers import UNSALARIED
from ecs_village.systems.nepal.parameters.units import MONTHS_PER_YEAR


def has_turned(view: AdaptiveReader, villager: int, age: int) -> bool:
    """Return whether a villager has reached an age in years."""
    return view.reached(view.get(villager, Age).born + age * DAYS_PER_YEAR)


def can_seek_work(view: AdaptiveReader, villager: int) -> bool:
    """Return whether someone is an adult of working age, who lives at home and has no salary."""
    career = view.get(villager, Career)
    is_added = isinstance(career.stage, AddedStage)
    is_unsalaried = not view.parameters.careers.is_salaried(career.stage) if is_added else career.stage in UNSALARIED
    if not career.resident or not is_unsalaried:
        return False
    return is_adult(view, villager) and not has_turned(view, villager, view.parameters.coping.oldest_worker)


@rule(Member)
def labourers_pay(view: AdaptiveView, villager: int, _: Member) -> float:
    """Return what a villager would earn on an average day as a labourer, allowing for the shocks in force."""
    return float(own_chance_of_work(view, villager) * view.parameters.income.labour_wage)


@rule(Career)
def own_daily_pay(view: AdaptiveView, villager: int, career: Career) -> float:
    """Return the daily wages that someone would give up by leaving the village, on an average day of the year.

    The result is 0 for anyone who is not paid by the day, such as a farmer or a salaried worker.
    """
    if isinstance(career.stage, AddedStage):
        work = occupation_at(view, career.stage)
        return (work.daily_pay or 0) * share_worked(view, villager, work) * len(set(work.months)) / MONTHS_PER_YEAR
    return view.value(labourers_pay, villager) if career.stage is Stage.LABOURING else 0


@rule(Household)
def extra_pay(view: AdaptiveView, household: int, home: Household) -> float:
    """Return what a household's adults would earn on an average day from all the extra work that they could find."""
    pay = sum([view.value(labourers_pay, villager) for villager in home.members if can_seek_work(view, villager)])
    return float(view.parameters.coping.extra_work * pay)


@rule(ExtraWork)
def extra_wages(view: AdaptiveView, household: int, extra: ExtraWork) -> Iterator[Order]:
    """Yield the daily payment to a household for the extra work that it has taken this month."""
    yield Order("wage", extra.share * view.value(extra_pay, household), foreseen=False)


@rule(LeftSchool, Career)
def childrens_wages(view: AdaptiveView, child: int, left: LeftSchool, career: Career) -> Iterator[Order]:
    """Yield the daily wage of a child who was taken out of school, until the schooling would have ended.

    The wage stops if the child takes up other work.
    """
    if career.stage is Stage.FARMING:
        yield Order("wage", view.parameters.coping.child_work * view.value(labourers_pay, child), until=left.until)


def sent_home_daily(view: AdaptiveReader) -> float:
    """Return the money that an adult who has migrated for work sends home each day."""
    salary = view.parameters.income.salaries.get(Stage.ABROAD, 0) * view.parameters.income.remittance_factor
    return float(view.parameters.coping.sent_home * salary * MONTHS_PER_YEAR / DAYS_PER_YEAR)


@rule(WorkingAway, Career)
def money_sent_home(view: AdaptiveView, villager: int, absence: WorkingAway, career: Career) -> Iterator[Order]:
    """Yield the daily payment that a migrant worker sends home while they are away."""
    if career.away:
        yield Order("remittance", sent_home_daily(view), until=absence.until)


@happening(WorkingAway)
def homecoming(view: AdaptiveView, villager: int, absence: WorkingAway) -> int:
    """Return the time step on which a migrant worker comes home."""
    return absence.until
