import io

import pandas as pd
import pytest

from sirvfit.data import write_csv


def test_text_cannot_become_a_formula_and_numbers_are_untouched():
    stream = io.StringIO()
    write_csv(pd.DataFrame({"=place": ["=1+1", " @x", "-2", "Italy"], "value": [-1, 2, 3, 4]}), stream)
    assert stream.getvalue() == "'=place,value\n'=1+1,-1\n' @x,2\n-2,3\nItaly,4\n"


def test_a_named_index_is_written(tmp_path):
    write_csv(pd.DataFrame({"mean": [1.5]}, index=pd.Index(["+k"], name="name")), tmp_path / "out" / "a.csv")
    assert (tmp_path / "out" / "a.csv").read_text() == "name,mean\n'+k,1.5\n"


def test_a_failed_write_leaves_the_old_file(write, tmp_path):
    path = write("old")
    with pytest.raises(UnicodeError):
        write_csv(pd.DataFrame({"place": ["\ud800"]}), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
