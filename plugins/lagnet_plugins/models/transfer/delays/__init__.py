"""Stage 4: fit each link's weight and delay, between samples where the system allows.

- `kernels` spreads a delay over whole lags.
- `response` fits one target, from the columns in `inputs` and by the steps in `least_squares`.
- `form` chooses the kernel and the order for a `network` of links; `fitting` then fits all its targets.
- `posterior` takes each link's profile likelihood to its delay.
- `estimate` reports the delays, with their `intervals`, `caveats` and `curves`, in `continuous` time.
- `parts` fits the same links in parts of a record; `part_estimates` and `smoothing` sum those fits up.
"""
