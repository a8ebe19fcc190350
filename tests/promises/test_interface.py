"""A program written against a release keeps working."""

import re

from tests.promises.interface import interface, required


def test_everything_that_was_released_is_still_there(release):
    released = set((release / "interface.txt").read_text().splitlines())
    # An argument may gain a default, and a column may come to hold nulls.
    assert sorted(released - required(released) - set(interface())) == []


def test_nothing_that_was_released_requires_more(release):
    released = set((release / "interface.txt").read_text().splitlines())
    owners = {re.match(r"\w+ ([^( ]+)", line)[1] for line in released}
    added = required(interface()) - released
    assert sorted(line for line in added if re.match(r"\w+ ([^( ]+)", line)[1] in owners) == []
