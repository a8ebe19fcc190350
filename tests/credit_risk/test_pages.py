import re

import pytest

from cdsrisk.credit_risk import rating_tree, structural
from tests.processes import ROOT

DOCS = ROOT / "docs"
PAGES = {
    name: (DOCS / f"methods/{name}.md").read_text("utf-8")
    for name in ("exposure", "bonds", "counterparty-and-baskets")
}


@pytest.mark.parametrize("name", PAGES)
def test_the_example_prints_what_its_comments_say(name, capsys):
    (example,) = re.findall(r"```python\n(.*?)```", PAGES[name], re.S)
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print.*  # (.*)$", example, re.M)


def test_the_pages_name_the_whole_api():
    text = "".join(PAGES.values())
    assert [name for name in (*rating_tree.__all__, *structural.__all__) if f"`{name}`" not in text] == []
