"""The files of a hub's models, as CSV, parquet or arrow."""

import importlib.util
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sirvfit.data import parse_date, to_day
from sirvfit.errors import InputError

_ENDINGS = (".csv", ".csv.gz", ".parquet", ".arrow")
_NAME = re.compile(r"(\d{4}-\d\d-\d\d)-(.+?)\.(csv|csv\.gz|parquet|arrow)")


class ModelFile(NamedTuple):
    """A file, with the model and the round (days since 1970) that its name or its folder gives."""

    path: Path
    model: str
    day: int | None


def model_files(path: Path) -> list[ModelFile]:
    """A file itself, or the tables in a folder and in its folders."""
    paths = [path]
    if path.is_dir():
        listed = sorted([*path.glob("*"), *path.glob("*/*")])
        paths = [x for x in listed if x.name.lower().endswith(_ENDINGS) and not x.name.startswith(".")]
    return [
        ModelFile(x, named[2], to_day(parse_date(named[1])))
        if (named := _NAME.fullmatch(x.name))
        else ModelFile(x, "other" if x == path else x.parent.name, None)
        for x in paths
    ]


def require_pyarrow(path: Path) -> None:
    """Refuse a file whose format needs pyarrow, where that is missing."""
    if path.suffix.lower() in (".parquet", ".arrow") and importlib.util.find_spec("pyarrow") is None:
        raise InputError(f"{path.name} needs pyarrow; install it with pip install 'sirvfit[parquet]'")


def read_table(path: Path) -> pd.DataFrame:
    """Read a file. The cells of a CSV file stay text, so that 01 and NA remain locations."""
    require_pyarrow(path)
    kind = path.suffix.lower()
    try:
        if kind in (".parquet", ".arrow"):
            return pd.read_parquet(path) if kind == ".parquet" else pd.read_feather(path)
        return pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"cannot read {path} as a table: {error}") from None


def numbers(column: pd.Series, name: str, *, dates: bool = False) -> np.ndarray:
    """A column as floats, NaN where it is blank or NA. Dates become days since 1970."""
    codes, cells = pd.factorize(column)
    text = pd.Series([str(cell).strip() for cell in cells], dtype=object)
    if dates:
        days = pd.to_datetime(text.str[:10], format="ISO8601", errors="coerce")
        parsed = (days - pd.Timestamp(0)).dt.days.to_numpy(float)
    else:
        parsed = pd.to_numeric(text, errors="coerce").to_numpy(float)
    if len(wrong := text[np.isnan(parsed) & ~text.str.lower().isin(["", "na", "nan"])]):
        kind = "a date" if dates else "a number"
        raise InputError(f"{name} holds {wrong.iloc[0]!r} under {column.name}, which is not {kind}")
    return np.append(parsed, np.nan)[codes]
