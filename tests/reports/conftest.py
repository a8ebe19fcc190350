import pytest

from cdsrisk.reports import render_report
from cdsrisk.settings import Settings
from tests.reports import pages


@pytest.fixture(scope="session")
def tables(demo_workspace):
    return pages.demo_tables(demo_workspace)


@pytest.fixture(scope="session")
def page(demo_workspace):
    return (demo_workspace / "reports" / "index.html").read_text(encoding="utf-8")


@pytest.fixture(scope="session")
def marked_page(tables):
    return render_report(pages.reader(pages.with_markup(tables)), pages.DAY, Settings())
