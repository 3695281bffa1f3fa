"""Components that list an account's named loans, such as loans from neighbours, by reading the ledger."""

from collections.abc import Callable, Iterable
from types import MemberDescriptorType
from typing import Any, ClassVar

from ecs_village.entities.components import HOME, Announced
from ecs_village.errors import SimulationError
from ecs_village.money.amounts import checked
from ecs_village.money.liabilities import Books, Liabilities, Liability


class LoanList(Announced):
    """The base class of a component whose field `loans` lists one kind of loan that its entity owes.

    For example, `NeighbourLoans` lists a household's loans from neighbours. It reads them from the ledger, where they
    are the `Liability` objects named "neighbour_loan".

    Setting the field, or adding or removing the component, only relabels debt that the entity already has. No money
    moves, and the total debt stays the same. For example, a loan that is taken off the list is still owed, as debt with
    no particular lender.
    """

    __slots__ = ()
    liability: ClassVar[str]
    """The name of the liabilities to list. It is also the category under which their lenders are repaid."""
    loan: ClassVar[Callable[..., Any]]
    """The named tuple class for one loan, whose fields are the lender, the amount owed and the interest rate."""

    def __init_subclass__(cls) -> None:
        if isinstance(slot := vars(cls).get("loans"), MemberDescriptorType):
            cls.loans = _Loans(slot)  # type: ignore[attr-defined]


class _Loans:
    """The descriptor that makes the field `loans` of a `LoanList` component read and write the loans in the ledger.

    Until the component is attached to an entity that has an account, the value is stored in the component itself.
    """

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
    """Return the object that connects `component`, such as a household's `NeighbourLoans`, to the ledger's loans.

    The result is None if the component is not attached to an entity that has an account.
    """
    home = getattr(component, HOME, None)  # it may be missing, as a new or copied component sets it last
    if home is None or (world := home[0]()) is None:
        return None
    lists: LoanLists = world.listeners["accounts"].loan_lists
    return lists if lists.shown.get(home[1], {}).get(type(component)) is component else None


class LoanLists:
    """Connects components such as a household's `NeighbourLoans` to the ledger, so that both show the same loans."""

    def __init__(self, accounts: Books, liabilities: Liabilities) -> None:
        self._accounts, self._liabilities = accounts, liabilities
        self.shown: dict[int, dict[type, LoanList]] = {}
        """The `LoanList` components that are connected to the ledger, by entity and class."""

    def follow(self, entity: int, components: Iterable[Any]) -> None:
        """Update the ledger after an entity has gained or lost a component that lists its loans (a `LoanList`).

        `components` are all the components that the entity has now. The loans in a new list are entered in the ledger.
        The loans in a removed list are still owed, but as plain debt with no lender or interest rate of its own.
        """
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
        """Return the loans that `entity` owes of the kind that `component` lists, such as loans from neighbours.

        Each loan is a named tuple of the lender, the amount owed and the interest rate.
        """
        kind = type(component)
        self._accounts.reruns.look_again_next_step()
        owed = self._liabilities.of(self._accounts.rows[entity]).items()
        return tuple(
            kind.loan(one.lender, amount, one.interest_rate) for one, amount in owed if one.name == kind.liability
        )

    def write(self, entity: int, component: LoanList, loans: Iterable[tuple[int, float, float]]) -> None:
        """Replace the loans that `entity` owes of the kind that `component` lists, such as loans from neighbours.

        Each of `loans` is the lender, the amount owed and the interest rate. The entity's total debt stays the same.
        """
        name = component.liability
        owed: dict[Liability, float] = {}
        for lender, amount, interest_rate in loans:
            if (amount := checked(amount, name)) < 0:
                raise SimulationError(
                    f"{type(component).__name__}.loans cannot hold a loan of less than zero. Give each amount owed as "
                    "a positive number."
                )
            liability = Liability(name, interest_rate, lender, repaid_as=name)
            owed[liability] = owed.get(liability, 0.0) + amount
        self._liabilities.relabel(self._accounts.rows[entity], name, owed)
