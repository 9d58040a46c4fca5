"""Print the lower bounds of pyproject.toml as pip constraints."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["ages"] + extras["cluster"] + extras["parquet"]:
    print(re.sub(r"\[.*\]", "", requirement).replace(">=", "=="))
