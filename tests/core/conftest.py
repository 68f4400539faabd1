import re

import pytest


@pytest.fixture
def warned_slide():
    """A function that gives the most foot slide that some warnings admit to, in leg lengths, or 0 if none does."""

    def largest(notes):
        percents = re.findall(r"A planted foot slips by ([\d.]+)% of a leg", "\n".join(notes))
        # A warning rounds its figure to a tenth of a percent.
        return max(((float(percent) + 0.05) / 100 for percent in percents), default=0.0)

    return largest
