"""What is accepted as valid input."""

from typing import Literal

from cdsrisk.options.section import Section


class Quality(Section):
    """Checks on the inputs."""


class Ratings(Section):
    """How several agencies' ratings become one."""

    split: Literal["second_best", "worst", "best"] = "second_best"
    """Which current rating counts. `second_best` is the Basel rule: the worse of two, the middle of three."""
