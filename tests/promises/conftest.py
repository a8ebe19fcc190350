import zipfile
from pathlib import Path

import pytest

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def released_workspace(release, tmp_path):
    """As the release left it, with figures for 2024-06-26 and 2024-06-27."""
    with zipfile.ZipFile(release / "workspace.zip") as archive:
        archive.extractall(tmp_path / "released")
    return tmp_path / "released"
