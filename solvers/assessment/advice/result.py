"""The result of the `advice` analysis."""

from solvers.assessment.fits.result import StockStatus
from solvers.schema import Result, Schema


class StatusProbabilities(Schema):
    """Shares of the fit's draws."""

    overfished: float
    """The probability that the stock is under Bmsy at the start of the year advised on."""
    overfishing: float
    """The probability that F was above Fmsy in the fit's last year."""


class CatchOption(Schema):
    """What one catch does to one stock. All but the risk are for the estimate."""

    catch: float
    """In the year advised on, in the stock's unit."""
    f_over_fmsy: float
    """In that year."""
    b_over_bmsy: float
    """At its end, as a ratio."""
    risk: float
    """The probability of ending the year under 0.3 Bmsy, if this catch is taken."""


class AdviceResult(Result):
    """The status of each fished stock, and the table of catch options."""

    year: int
    """The calendar year advised on: the one after the fit's last."""
    usable: bool
    """As in the fit. If it is false, the options are no basis for a decision."""
    status: dict[str, StatusProbabilities]
    """By fished stock that has an MSY."""
    options: dict[str, dict[str, CatchOption]]
    """By name, then by stock: `no-catch`, `current-f`, `fmsy`, `ices`, and then the request's own."""
    years: list[int]
    """The calendar years of the fit."""
    last_catch: dict[str, float]
    """By stock, in its unit: the reported catch of the fit's last year."""
    assessment: dict[str, StockStatus]
    """The fit's `status`: reference points, their intervals, and the path of the Kobe plot."""
