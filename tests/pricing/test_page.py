import re

from cdsrisk import pricing
from tests.processes import ROOT

PAGE = (ROOT / "docs" / "methods/pricing.md").read_text()


def test_the_example_runs():
    (example,) = re.findall(r"```python\n(.*?)```", PAGE, re.S)
    names = {}
    exec(example, names)
    assert names["upfront"][0] < 0 < names["upfront"][1]


def test_the_page_names_the_whole_api():
    assert [name for name in pricing.__all__ if f"`{name}`" not in PAGE] == []
