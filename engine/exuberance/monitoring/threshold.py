"""The monitor's threshold, from its replicas' statistics.

It is at least the upper quantile, across replicas, of their highest statistic in the last span.
That alone gives far too many alarms when it has yet to catch up: in the first span, and after
volatility jumps. So the replicas are also watched as the series is, and only the nominal share of
them may have alarmed in any span. A bar may use up a small part of what is left of that budget, and
the threshold rises until it does no more. Series and replicas are alike but for their signs, so the
series' chance of an alarm in a span is close to that share.
"""

import numpy as np

from exuberance.arrays import Singles

# A bar may spend what is left of the budget as if it had to last this share of the span.
_PACE = 0.25
# The replicas are in single precision; a tie between them and the series must not be a signal.
_ROUNDING = 1e-3


class Threshold:
    def __init__(self, replications: int, span: int, budget: int) -> None:
        self._span, self._budget = span, budget
        self.recent: Singles = np.full((span, replications), -np.inf, np.float32)
        self.alarmed_at = np.full(replications, -span)

    def next(self, bar: int, statistics: Singles) -> float:
        """Take the replicas' statistics at ``bar``, and return the threshold there, or NaN."""
        self.recent[bar % self._span] = statistics
        threshold = np.partition(self.recent.max(axis=0), -self._budget)[-self._budget]
        quiet = statistics[self.alarmed_at <= bar - self._span]
        left = self._budget - (statistics.size - quiet.size)
        allowed = int(np.ceil(left / max(_PACE * self._span, 1)))
        if allowed <= 0:
            threshold = max(threshold, statistics.max())
        elif (above := quiet[quiet > threshold]).size >= allowed:
            threshold = np.sort(above)[-allowed]
        if threshold == -np.inf:
            return np.nan
        self.alarmed_at[statistics >= threshold] = bar
        # A negative statistic is a root below one, however rare among the replicas.
        return max(float(threshold), 0.0) * (1 + _ROUNDING) + _ROUNDING
