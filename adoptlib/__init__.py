"""Price and test options on search advertising clicks."""

from adoptlib import backtest, hedging, revenue
from adoptlib.contract import AdOption
from adoptlib.data import Market, advertisers, load, read_report
from adoptlib.models import GBM, Forecast, check_gbm, check_model
from adoptlib.pricing import Estimate, ExerciseRule, black_scholes, deltas, price

__all__ = [
    "AdOption",
    "Estimate",
    "ExerciseRule",
    "Forecast",
    "GBM",
    "Market",
    "advertisers",
    "backtest",
    "black_scholes",
    "check_gbm",
    "check_model",
    "deltas",
    "hedging",
    "load",
    "price",
    "read_report",
    "revenue",
]
