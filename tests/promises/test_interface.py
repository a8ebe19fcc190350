"""A program written against a release keeps working."""

import re

from tests.promises.interface import interface, required


def test_everything_that_was_released_is_still_there(release):
    released = set((release / "interface.txt").read_text().splitlines())
    # An argument may gain a default, and a column may come to hold nulls.
    assert sorted(released - required(released) - set(interface())) == []


def test_nothing_that_was_released_requires_more(release):
    released = set((release / "interface.txt").read_text().splitlines())
    owners = set(map(owner, released))
    assert sorted(line for line in required(interface()) - released if owner(line) in owners) == []


def owner(line):
    """The function, command, section or table that a line is about."""
    kind, name = re.match(r"(\w+) ([^( ]+)", line).groups()
    return kind == "input", name
