"""Components that show an account's liabilities of one name as a tuple of loans."""

from collections.abc import Callable, Iterable
from types import MemberDescriptorType
from typing import Any, ClassVar

from ecs_village.entities.components import HOME, Announced
from ecs_village.errors import SimulationError
from ecs_village.money.amounts import checked
from ecs_village.money.liabilities import Books, Liabilities, Liability


class LoanList(Announced):
    """The base of a component whose field `loans` shows its entity's liabilities of one name, from the ledger.

    Setting the field, or adding or removing the component, says which parts of the debt have that name. No money moves.
    """

    __slots__ = ()
    liability: ClassVar[str]
    """The liabilities' name, which is also the category under which their lenders are repaid."""
    loan: ClassVar[Callable[..., Any]]
    """The named tuple for one loan: its lender, what is owed, and its rate of interest."""

    def __init_subclass__(cls) -> None:
        if isinstance(slot := vars(cls).get("loans"), MemberDescriptorType):
            cls.loans = _Loans(slot)  # type: ignore[attr-defined]


class _Loans:
    """The field `loans`. Its slot holds the value while the component is on no account."""

    def __init__(self, slot: MemberDescriptorType) -> None:
        self.slot = slot

    def __get__(self, component: Any, owner: Any = None) -> Any:
        if component is None:
            return self
        lists = _lists_showing(component)
        return self.slot.__get__(component) if lists is None else lists.read(getattr(component, HOME)[1], component)

    def __set__(self, component: Any, loans: Any) -> None:
        if (lists := _lists_showing(component)) is None:
            self.slot.__set__(component, loans)
        else:
            lists.write(getattr(component, HOME)[1], component, loans)


def _lists_showing(component: LoanList) -> "LoanLists | None":
    home = getattr(component, HOME, None)  # which is the last field to be set, in a new component or a copy
    if home is None or (world := home[0]()) is None:
        return None
    lists: LoanLists = world.listeners["accounts"].loan_lists
    return lists if lists.shown.get(home[1], {}).get(type(component)) is component else None


class LoanLists:
    """Keeps one run's LoanList components and its liabilities in step."""

    def __init__(self, accounts: Books, liabilities: Liabilities) -> None:
        self._accounts, self._liabilities = accounts, liabilities
        self.shown: dict[int, dict[type, LoanList]] = {}
        """By entity and kind, the components that read the ledger."""

    def follow(self, entity: int, components: Iterable[Any]) -> None:
        """Take in the loans of an account's new lists, and make those of its removed lists ordinary debt."""
        lists = {type(one): one for one in components if isinstance(one, LoanList) and entity in self._accounts.rows}
        known = self.shown.pop(entity, {})
        for kind in known.keys() - lists.keys() if entity in self._accounts.rows else ():
            self.write(entity, known[kind], ())
        for kind, component in lists.items():
            if known.get(kind) is not component:
                loans = vars(kind)["loans"].slot.__get__(component)
                if loans or kind in known:  # a first, empty list shows what the ledger holds already
                    self.write(entity, component, loans)
        if lists:
            self.shown[entity] = lists

    def read(self, entity: int, component: LoanList) -> tuple[Any, ...]:
        kind = type(component)
        self._accounts.reruns.look_again_next_step()
        owed = self._liabilities.of(self._accounts.rows[entity]).items()
        return tuple(
            kind.loan(one.lender, amount, one.interest_rate) for one, amount in owed if one.name == kind.liability
        )

    def write(self, entity: int, component: LoanList, loans: Iterable[tuple[int, float, float]]) -> None:
        name = component.liability
        owed: dict[Liability, float] = {}
        for lender, amount, interest_rate in loans:
            if (amount := checked(amount, name)) < 0:
                raise SimulationError(f"{type(component).__name__}.loans cannot hold a loan of less than zero.")
            liability = Liability(name, interest_rate, lender, repaid_as=name)
            owed[liability] = owed.get(liability, 0.0) + amount
        self._liabilities.relabel(self._accounts.rows[entity], name, owed)
