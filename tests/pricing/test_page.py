import re

import pytest

from cdsrisk import pricing
from tests.processes import ROOT

PAGES = {
    name: (ROOT / f"docs/methods/{name}.md").read_text(encoding="utf-8") for name in ("pricing", "indices")
}


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_hold(page):
    examples = re.findall(r"```python\n(.*?)```", PAGES[page], re.S)
    assert examples
    for example in examples:
        exec(example, {})


def test_the_page_names_the_whole_api():
    assert [name for name in pricing.__all__ if f"`{name}`" not in PAGES["pricing"]] == []
