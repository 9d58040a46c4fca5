# The public names. Type checkers read this file, and `__init__.py` imports each name from it on first use.

from . import theory as theory
from .analysis.backtest.result import Backtest as Backtest
from .analysis.backtest.run import backtest as backtest
from .analysis.batch.result import Batch as Batch
from .analysis.batch.result import load_batch as load_batch
from .analysis.batch.run import batch as batch
from .analysis.compare.result import Comparison as Comparison
from .analysis.compare.run import compare as compare
from .analysis.fit.result import Fit as Fit
from .analysis.fit.run import fit as fit
from .analysis.forecast.many.result import Forecasts as Forecasts
from .analysis.forecast.many.result import PooledForecast as PooledForecast
from .analysis.forecast.paths import Paths as Paths
from .analysis.forecast.result import Forecast as Forecast
from .analysis.forecast.run import forecast as forecast
from .analysis.impact.many import Impacts as Impacts
from .analysis.impact.result import Impact as Impact
from .analysis.impact.run import impact as impact
from .analysis.invert.result import Inversion as Inversion
from .analysis.invert.run import invert as invert
from .analysis.loading import load as load
from .analysis.loading import load_forecast as load_forecast
from .analysis.nowcast.result import Nowcast as Nowcast
from .analysis.nowcast.run import nowcast as nowcast
from .analysis.pages import write_report as write_report
from .analysis.scenario.result import Scenario as Scenario
from .analysis.simulate.result import Simulation as Simulation
from .analysis.simulate.run import simulate as simulate
from .analysis.waves.result import Waves as Waves
from .analysis.waves.run import fit_waves as fit_waves
from .data import Series as Series
from .data import Wave as Wave
from .data import find_waves as find_waves
from .data import read as read
from .data import read_all as read_all
from .errors import InputError as InputError
from .model.builder import build_model as build_model
from .model.priors import Prior as Prior
from .model.spec import Spec as Spec

__version__: str
