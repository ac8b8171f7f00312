"""Markets: daily CPCs from the book's data sets, a simulator or an ad report."""

from adoptlib.data.datasets import advertisers, load
from adoptlib.data.market import Market
from adoptlib.data.reports import read_report

__all__ = ["Market", "advertisers", "load", "read_report"]
