"""The book's market, and experiments on whole data sets. Internal: it may change."""

from adoptlib.study.checks import check, notice, or_stop
from adoptlib.study.examples import book_market, example, names

__all__ = ["book_market", "check", "example", "names", "notice", "or_stop"]
