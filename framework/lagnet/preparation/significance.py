"""What the steps take for evidence: more than chance gives, more than rounding, and from enough samples."""

import scipy

# The chance that a test finds a fault anywhere in a sound record.
LEVEL = 1e-3
# The error that a file's digits may leave, as a share of a channel's size.
ROUNDING = 1e-3
# Fewer samples tell nothing: no lag, no mean and no amplitude.
FEWEST_SAMPLES = 8
# The mean of fewer channels, or trials, is too much each one's own to measure it by.
FEWEST_AVERAGED = 5
# Fewer steps or excursions show a pattern by chance, and rare ones coincide.
FEWEST_EVENTS = 50
# About so many rows place a variance or a quantile to a few percent, and stay small beside a wide record.
ENOUGH_ROWS = 2048
# A trial this long stands on its own: it may have a slope of its own, and loses little at its ends.
LONG_TRIAL = 500


def standard_errors(tests: int) -> float:
    """The distance that chance passes, to either side, in any of so many tests with probability `LEVEL`."""
    return float(-scipy.special.ndtri(LEVEL / tests / 2))
