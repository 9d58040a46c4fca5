"""Forecast a simulated wave from just before its peak, and compare with what came."""

from pathlib import Path

import sirvfit

series = sirvfit.read(Path(__file__).parents[1] / "data" / "simulated_country.csv")
forecast = sirvfit.forecast(series, as_of="2021-03-13", above=3000)
print(forecast)

# The same forecast from several days, scored against the weeks that followed.
print()
print(sirvfit.backtest(series, first="2021-03-13", last="2021-03-27", workers=1))
