import re
import tomllib

import pytest

from cdsrisk.errors import SettingsError
from cdsrisk.reference import configuration_page, data_dictionary_page, settings_template
from cdsrisk.settings import Settings, load_settings
from tests.processes import ROOT


def load(folder, text, encoding="utf-8"):
    (folder / "cdsrisk.toml").write_text(text, encoding=encoding)
    return load_settings(folder)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[var]\nwindow_day = 3", "unknown key `var.window_day`. Did you mean `var.window_days`"),
        ("[markt]\npricer = 'flat'", "Did you mean `market`"),
        ("pricer = 'flat'", "Did you mean `market.pricer`"),
        ("[[sources]]\nfiles = 'a'\nentty = 'b'", "Did you mean `sources.entity`"),
        ("[var]\nconfidence = [99]", "`var.confidence` = 99"),
        ("[var]\nconfidence = 0.99", "must be a list"),
        ("[schedule]\ntimezone = 'Mars/Olympus'", "unknown time zone"),
        ("[schedule]\ncalendar = 'Narnia'", "unknown calendar"),
        ("[var\n", "line 1"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, message):
    with pytest.raises(SettingsError, match=re.escape(message)):
        load(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "[storage]\noutputs = 's3://key:hunter2@bucket/out'",
        "[storage]\nendpoint_url = 'http://127.0.0.1/?token=hunter2'",
        "[compute]\ncluster = 'tcp://me:hunter2@127.0.0.1:8786'",
        "[alerts]\nwebhook = 'http://127.0.0.1/hunter2'",
    ],
)
def test_a_refused_credential_is_not_repeated(tmp_path, text):
    with pytest.raises(SettingsError) as refusal:
        load(tmp_path, text)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_saved_on_windows_load(tmp_path, encoding):
    assert load(tmp_path, "[market]\npricer = 'flat'", encoding).market.pricer == "flat"


def test_the_template_shows_the_true_defaults():
    template = settings_template()
    assert Settings.model_validate(tomllib.loads(template)) == Settings()
    live = [block for block in template.split("\n\n") if re.search(r"^\[", block, re.M)]
    uncommented = re.sub(r"^# (\w+ = (?!\.\.\.))", r"\1", "\n".join(live), flags=re.M)
    assert "\nwindow_days = 500" in uncommented
    assert Settings.model_validate(tomllib.loads(uncommented)) == Settings()


@pytest.mark.parametrize(
    ("page", "make"),
    [
        ("reference/configuration.md", configuration_page),
        ("reference/data-dictionary.md", data_dictionary_page),
    ],
)
def test_the_generated_pages_are_current(page, make):
    assert (ROOT / "docs" / page).read_text(encoding="utf-8") == make(), "run `make docs`"
