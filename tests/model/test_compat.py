import os
import subprocess
import sys
from importlib.metadata import version

import pytest

# Another process renames ArviZ's temporary file just before this one does.
LOSING_THE_RACE = """
import pathlib

replace = pathlib.Path.replace

def after_a_rival(source, target):
    if source.name == "daily_warning.tmp":
        print("lost")
        replace(source, target)
    return replace(source, target)

pathlib.Path.replace = after_a_rival
import sirvfit.model.compat
"""


@pytest.mark.skipif(not version("arviz").startswith("0.23"), reason="only ArviZ 0.23 keeps a daily stamp")
@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the stamp only on Linux")
def test_workers_that_import_arviz_at_the_same_moment_all_succeed(tmp_path):
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", LOSING_THE_RACE], env=env, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "lost\n"), done.stderr
