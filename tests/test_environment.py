import os
import shutil

from tests.processes import ROOT, run_command


def test_a_read_only_install_without_a_home_still_has_somewhere_to_cache(tmp_path):
    """A file stands where each folder would be made, which stops even a superuser."""
    package = shutil.copytree(
        ROOT / "src/cdsrisk", tmp_path / "cdsrisk", ignore=shutil.ignore_patterns("__pycache__")
    )
    for blocked in (package / "pricing/__pycache__", tmp_path / "home"):
        blocked.touch()
    homeless = {
        "HOME": str(tmp_path / "home"),
        "XDG_CACHE_HOME": str(tmp_path / "home/cache"),
        "TMPDIR": str(tmp_path),
    }
    program = (
        "import os; os.environ.pop('PREFECT_HOME'); os.environ.pop('NUMBA_CACHE_DIR', None);"
        "import cdsrisk.pricing; print(os.environ['NUMBA_CACHE_DIR'], os.environ['PREFECT_HOME'])"
    )
    done = run_command("python", "-c", program, env=homeless, cwd=tmp_path)
    private = tmp_path / f"cdsrisk-{os.getuid()}"
    assert done.stdout.split() == [str(private / "numba"), str(private / "prefect")], done.stderr
    assert private.stat().st_mode & 0o777 == 0o700
