"""Seeded simulators of price processes."""

from exuberance.simulate.ticks import tick_day

__all__ = ["tick_day"]
