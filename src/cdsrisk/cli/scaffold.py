"""`init` and `demo`: new workspaces. Neither overwrites a user's file."""

import json
import shutil
from pathlib import Path

from cdsrisk.cli.terminal import say
from cdsrisk.errors import SettingsError
from cdsrisk.reference import settings_template
from cdsrisk.schemas.inputs import INPUT_TABLES
from cdsrisk.settings import SETTINGS_FILE

_PACKAGE = Path(__file__).parents[1]
_TRADES = "trades.csv"
_DEPLOYMENTS = "prefect.yaml"


def init(folder: Path) -> None:
    for table in INPUT_TABLES:
        (folder / "inputs" / table.name).mkdir(parents=True, exist_ok=True)
    for name, text in ((SETTINGS_FILE, settings_template()), (_DEPLOYMENTS, _deployments(folder))):
        if (folder / name).exists():
            say(f"Kept the existing {folder / name}.")
        else:
            (folder / name).write_text(text, encoding="utf-8")
    say(f"Put quote files in {folder / 'inputs' / 'quotes'}, then: cdsrisk run --workspace {folder}")


def make_demo(folder: Path) -> None:
    sample = _bundled("data/sample")
    ours, theirs = _workspace_files(sample), _workspace_files(folder)
    for name in sorted(theirs):
        if name not in ours or (folder / name).read_bytes() != (sample / name).read_bytes():
            raise SettingsError(
                f"{folder / name} is not part of the sample. Give the demo a new folder, "
                f"or run this one as it is: cdsrisk run --workspace {folder}"
            )
    for name in ours - theirs:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(sample / name, folder / name)
    if (sample / _TRADES).exists() and not (folder / _TRADES).exists():
        shutil.copyfile(sample / _TRADES, folder / _TRADES)
    if not (folder / _DEPLOYMENTS).exists():
        (folder / _DEPLOYMENTS).write_text(_deployments(folder), encoding="utf-8")
    say(f"Running {folder} on generated sample data: the names and quotes are made up.")


def _workspace_files(folder: Path) -> set[Path]:
    paths = [*folder.glob("inputs/**/*"), folder / SETTINGS_FILE]
    return {path.relative_to(folder) for path in paths if path.is_file() and not path.name.startswith(".")}


def _deployments(folder: Path) -> str:
    """The project's own deployments, pointed at the workspace."""
    text = _bundled(_DEPLOYMENTS).read_text(encoding="utf-8")
    lines = [line for line in text.splitlines(keepends=True) if not line.lstrip().startswith("# Set CDSRISK")]
    return "".join(lines).replace(
        '"{{ $CDSRISK_WORKSPACE }}"', json.dumps(str(folder.resolve()), ensure_ascii=False)
    )


def _bundled(name: str) -> Path:
    """A file that the wheel carries, and that a checkout has at its top."""
    installed = _PACKAGE / "bundled" / name
    return installed if installed.exists() else _PACKAGE.parents[1] / name
