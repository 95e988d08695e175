"""The numbers that the models share. One that only a single module needs stands there, with its reason."""

import math
from statistics import NormalDist

# The levels of tests: the customary one; that of a look whose false alarm costs only time; and that of a test whose
# false alarm would mislead.
RATE, SCAN_LEVEL, STRICT = 0.05, 0.01, 1e-3
# The |z| that chance passes at the first of them and at the last, and half of the time.
Z_95, STRICT_Z, MEDIAN_ABSOLUTE_Z = (NormalDist().inv_cdf(1 - level / 2) for level in (RATE, STRICT, 1 / 2))
# A link this many standard errors from zero is all but sure to be found, even in a wide search.
CLEAR_Z = 8.0
# Odds of 19 to 1, in twice the log-likelihood: about "strong" in Kass and Raftery, J. Am. Stat. Assoc. 90, 773 (1995).
STRONG_EVIDENCE = 2 * math.log(1 / RATE - 1)
# Akaike's price of a coefficient, in the same unit.
AKAIKE = 2
# Times the logarithm of the candidates' number, it is the price of a search. It would be 2 if they were independent
# and one alone were true (Foster and George, 1994); neighbouring delays are not, and a node has several sources.
SEARCH_FACTOR = 1.4

# Every loop has a fixed bound, so an answer depends on the record alone. A search whose rounds each change much gets
# few; two fits that take turns get some; and cheap steps toward a maximum get many.
FEW_ROUNDS, SOME_ROUNDS, MANY_ROUNDS = 3, 6, 30
# Such steps end sooner, once they change an estimate by less than this share.
CONVERGED = 0.01
# Values that tell a scatter to about a quarter, to a sixth, and by their median to 4%.
FEW_VALUES, SOME_VALUES, MANY_VALUES = 16, 50, 1000
# Rows that tell a correlation to within a few per cent, even of a smooth series. More would only take longer.
ENOUGH_ROWS = 4000
# With fewer rows for each coefficient, a fit would mostly take up noise.
ROWS_PER_COEFFICIENT = 10
# A choice for all targets is made on so many, since each is fitted under every rival.
PILOT_TARGETS = 12
# Up to this many nodes, every pair can be tried in every way.
FEW_NODES = 128
# The most values that one step holds or scans without a sign that it is worth it.
WORK_LIMIT = 1 << 23
# The most operations that are spent on a refinement which a fit can do without: some seconds' work.
REFINEMENT_LIMIT = 5e9

# A part with less than this share of the whole's size carries under a tenth of its power.
FAINT = 0.3
# A share of the nodes or links, or a relative difference, that is too large to pass over.
NOTABLE = 0.25
# A column with less than this share of its variance left repeats the others.
COLLINEAR = 1e-9
# Added to each variance, as a share of it: far above rounding, and far below any sensor's noise.
RIDGE = 1e-13

# A series that keeps less than this share from one sample to the next has settled between them.
SETTLED = 0.3
# The first and the last lag of one delay are this far apart, so neither is further from its best lag.
KERNEL_SPAN = 2
# In samples. A shorter delay acts at the first lags, and so does whatever acts at once.
SHORT_DELAY = 1.5
# Lags that flatten a spectrum so far that a periodogram does not leak. They cost little, so they are always searched.
FEW_LAGS = 6
# Lags that hold over 90% of the variance that an innovation leaves in a node with a pole of 0.9.
RESPONSE_LAGS = 12
# The longest run of lags that every channel is offered, whatever it costs.
NEAR_LAGS = 32
# A link shows under any pole near its target's own, so a coarse grid will do. The usual one lasts about six samples.
POLES = (0.0, 0.6, 0.85, 0.97)
USUAL_POLE = POLES[-2]
# A polynomial of this degree follows one hump, or a saturation, to a few parts in a thousand.
HIGHEST_DEGREE = 5
# A baseline may drift along a parabola, as preparation allows.
TREND_DEGREE = 2
