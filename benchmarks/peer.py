"""What a competent user would run without sirvfit: peer.stan through cmdstanpy, with a dense metric and a good start.

    python benchmarks/peer.py JHU_DEATHS_FILE BUILD_FOLDER SEED

Prints the least bulk ESS of k, b, a0 and t0 for Italy's first wave. The model is compiled unless BUILD_FOLDER has it
already. It has no weekday pattern, background or free fatality ratio, and writes no figure.
"""

import shutil
import sys
from pathlib import Path

import cmdstanpy
import numpy as np
import pandas as pd

file, folder, seed = sys.argv[1:]
totals = pd.read_csv(file).set_index("Country/Region").loc["Italy", "2/29/20":"6/27/20"]
deaths = np.diff(totals.to_numpy(float)).astype(int)
days = np.flatnonzero(deaths >= 0)

if not (source := Path(folder, "peer.stan")).exists():
    shutil.copy(Path(__file__).with_name("peer.stan"), source)
fit = cmdstanpy.CmdStanModel(stan_file=source, stanc_options={"O1": True}).sample(
    {"N": len(days), "day": days + 0.5, "deaths": deaths[days], "population": 60.3e6, "ifr": 0.005},
    inits={"k": 0.04, "b": 0.05, "a0": 1.2, "t0": -5.0, "dispersion": 20.0},
    chains=4,
    metric="dense_e",
    seed=int(seed) + 1,
    show_progress=False,
)
summary = fit.summary().loc[["k", "b", "a0", "t0"]]
if summary["R_hat"].max() > 1.01:
    raise SystemExit("Stan did not converge")
print(summary["ESS_bulk"].min())
