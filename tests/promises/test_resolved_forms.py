"""Every bundled scenario, arm and manual example still resolves to the values that release 0.2 gave it.

The recorded forms came from commit 6197f10, and are never rewritten. A later release may add parameters.
"""

import json
from pathlib import Path

import pytest
from resolved_forms import RECORDED, bundled, examples, resolved

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
FORMS = json.loads(RECORDED.read_text(encoding="utf-8"))
FORMS = {name.replace("adapting.md", "stressors.md"): form for name, form in FORMS.items()}  # its example has moved
PAGES = sorted({name.partition(",")[0] for name in FORMS if ".md," in name})


def recorded(name):
    form = FORMS[name]
    inherited = recorded(form["as"]) if "as" in form else {}
    return {key: value for key, value in inherited.items() if key not in form["without"]} | form["except"]


def corrected(name, form):
    """Release 0.2 put the systems of the later file in a list before those of the earlier, which was a fault."""
    if name == "scenarios.md, everything.yaml":
        systems = list(form["systems"])
        assert [one["name"] for one in systems[8:10]] == ["DistressSales", "SeriousIllness"]
        systems[8:10] = systems[9], systems[8]
        return form | {"systems": systems}
    return form


def check(found, names):
    for name in names:
        old, new = corrected(name, recorded(name)), resolved(found[name])
        assert {key: new.get(key, "missing") for key in old} == old, name
        assert [key for key in FORMS[name].get("without", ()) if key in new] == [], name
        assert [key for key in new if key not in old and not key.startswith("parameters.")] == [], name


def test_the_bundled_scenarios_and_their_arms():
    check(dict(bundled()), [name for name in FORMS if ".md," not in name])


@pytest.mark.parametrize("page", PAGES)
def test_the_manuals_examples(page, tmp_path):
    found = dict(examples(ROOT / page if page == "README.md" else ROOT / "docs" / page, tmp_path))
    check(found, [name for name in FORMS if name.startswith(f"{page},")])
