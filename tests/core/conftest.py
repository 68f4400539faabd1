import re

import pytest


@pytest.fixture
def warned_slide():
    """A function from warnings to the largest foot slide that they report, in leg lengths, or 0 for none."""

    def largest(notes):
        percents = re.findall(r"A planted foot slips by ([\d.]+)% of a leg", "\n".join(notes))
        # A warning rounds its figure to a tenth of a percent.
        return max(((float(percent) + 0.05) / 100 for percent in percents), default=0.0)

    return largest
