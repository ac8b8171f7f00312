"""Models of how CPCs move."""

from adoptlib.models import dynamics
from adoptlib.models.conformance import check_model
from adoptlib.models.diagnostics import check_gbm
from adoptlib.models.forecast import Forecast
from adoptlib.models.gbm import GBM

__all__ = ["GBM", "Forecast", "check_gbm", "check_model", "dynamics"]
