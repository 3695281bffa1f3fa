"""The reference pages show a docstring's Google style sections, and the ODD description leaves them out."""

import ecs_village as ev
from ecs_village.model.docstrings import attribute_docs, full_doc, own_doc
from ecs_village.reports.markdown import docstring_blocks


class Gift(ev.System):
    """Give each household a gift.

    Args:
        amount: The size of the gift. Its
            unit: the currency.
        first, last: The steps.

    Returns:
        Nothing, in *any*
        case.

    Raises:
        ScenarioError: The amount is negative.

    Example:
        if generous:

            Gift(amount=5)

    Nobody foresees it.
    """

    size = 1
    """The size.

    Example:
        size = 2
    """

    def process(self, sim):
        pass


def test_sections_become_lists_and_a_block_of_code():
    assert docstring_blocks(full_doc(Gift)) == [
        "Give each household a gift.",
        "**Arguments:**",
        "- `amount`: The size of the gift. Its unit: the currency.\n- `first`, `last`: The steps.",
        r"**Returns:** Nothing, in \*any\* case.",
        "**Raises:**",
        "- `ScenarioError`: The amount is negative.",
        "**Example:**",
        "```\nif generous:\n\n    Gift(amount=5)\n```",
        "Nobody foresees it.",
    ]


def test_the_text_for_the_odd_description_has_no_sections():
    assert own_doc(Gift) == "Give each household a gift.\n\nNobody foresees it."
    assert attribute_docs(Gift) == {"size": "The size."}
