"""The constants of `Forecast`. Chapter 10 says which data each was chosen on."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import Any

from adoptlib import _checks


def _between(default: float, low: float, high: float) -> Any:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True)
class Settings:
    """The constants of `Forecast`, each of which `Forecast.fit` takes by name.

    Parameters
    ----------
    lasting, half_life
        The share of a shock's variance that never fades, and the days in which the rest halves.
    many
        The clicks beyond which more remove little of a day's noise. At 0 clicks are ignored.
    trust
        The power on each filter's likelihood. At 0 the prior alone mixes the filters.
    small
        A move of ln CPC that surprises nobody.
    alarm, joint_alarm
        How many standard deviations make a run of surprises a break: for a keyword, and for
        the whole account.
    clip
        The most standard deviations that one surprise counts for.
    follow
        The share of the account's surprise that goes to a thin keyword's level and swing.
    weekday_bar
        The chi-squared that a weekly pattern must pass.
    pool, widen
        The account's weight in a keyword's shock variance, and a factor on the shocks' size.
    common
        The correlation of any two keywords' shocks.
    tail
        The standard deviation of the log of a path's scale.
    ceiling
        No path passes this many times today's level, plus three standard deviations of noise.
    quoted
        Prices with no clicks are taken for quotes if their noise variance is under this share
        of their shocks'. Quotes have other defaults, for swings that last longer.
    """

    lasting: float = _between(0.1, 0, 1)
    half_life: float = _between(7, 0.1, 1e4)
    many: float = _between(5000, 0, 1e9)
    trust: float = _between(0.35, 0, 1)
    small: float = _between(0.05, 1e-3, 10)
    alarm: float = _between(4, 1, 1e9)
    joint_alarm: float = _between(4, 1, 1e9)
    clip: float = _between(5, 1, 100)
    follow: float = _between(0.125, 0, 0.5)
    weekday_bar: float = _between(8, 0, 1e9)
    pool: float = _between(0.5, 0, 1)
    widen: float = _between(1.1, 0, 10)
    common: float = _between(0.5, 0, 1)
    tail: float = _between(0.3, 0, 3)
    ceiling: float = _between(3, 1, 1e9)
    quoted: float = _between(0.05, 0, 1e9)

    def changed(self, changes: dict[str, Any]) -> Settings:
        """Return these settings with some changed, or say what is wrong with the changes."""
        ranges = {each.name: each.metadata["range"] for each in fields(self)}
        unknown = [name for name in changes if name not in ranges]
        if unknown:
            raise ValueError(
                f"Forecast has no setting {unknown[0]!r}: it has {', '.join(ranges)}"
            )
        return replace(
            self, **{k: _checks.number(k, v, *ranges[k]) for k, v in changes.items()}
        )

    @property
    def keep(self) -> float:
        """The share of a swing that is left a day later."""
        return float(0.5 ** (1 / self.half_life))

    def growth(self, days: int) -> float:
        """Return the variance of a change over ``days``, per unit of shock variance."""
        swing = 2 * (1 - self.keep**days) / (1 - self.keep**2)
        return self.lasting * days + (1 - self.lasting) * swing


PAID = Settings()
QUOTED = Settings(
    lasting=0.2,
    half_life=14,
    small=0.1,
    alarm=5,
    clip=20,
    many=1000,
    widen=1.3,
    tail=0.7,
    ceiling=10,
)
