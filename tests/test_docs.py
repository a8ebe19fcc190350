"""The tutorial works as printed, and no page is lost."""

import re
import shlex
import subprocess

import pytest
from typer.testing import CliRunner

from cdsrisk.cli import app
from tests.processes import ROOT
from tests.workspaces import table

DOCS = ROOT / "docs"
PAGES = [*ROOT.glob("*.md"), ROOT / "data/README.md", *DOCS.rglob("*.md")]
LEAD = "scope == 'total' and method == 'filtered' and horizon == '1D' and confidence == 0.99"


def links(page):
    """Each link within the project, as its file and its anchor."""
    found = re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8"))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    broken = [
        (page.name, target.name, anchor)
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_index_lists_every_page():
    assert set(DOCS.glob("*/*.md")) - {target for target, _ in links(DOCS / "README.md")} == set()


@pytest.mark.usefixtures("prefect_api")
def test_the_tutorial_gives_the_var_that_it_prints(tmp_path, monkeypatch):
    """Every command as printed, but for the weekly half of the run, which the demo covers."""
    text = (DOCS / "guides/tutorial.md").read_text(encoding="utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    (tmp_path / "data").symlink_to(ROOT / "data")
    monkeypatch.chdir(tmp_path)
    for step in re.split(r"^(cdsrisk .*)\n", script, flags=re.MULTILINE):
        if step.startswith("cdsrisk"):
            daily = ["--only", "daily"] * step.startswith("cdsrisk run")
            result = CliRunner().invoke(app, [*shlex.split(step)[1:], *daily])
            assert result.exit_code == 0, result.output
        else:
            subprocess.run(["sh", "-ec", step], check=True)
    printed = float(re.search(r"Total VaR, 1D 99% +([\d,]+)", text)[1].replace(",", ""))
    assert table(tmp_path / "desk", "var").query(LEAD)["var"].item() == pytest.approx(printed, abs=1)
    assert (tmp_path / "desk/reports/index.html").is_file()
