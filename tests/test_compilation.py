import json
import os
import subprocess
import sys

import pytest

import sirvfit
from sirvfit.compilation import cache

# It prints its result, whether it had to trace, and how many programs it compiled.
SCRIPT = """
import sys, jax, numpy as np
from sirvfit.compilation import Stored, cache, programs
events = []
def make():
    events.append("traced")
    return lambda x: jax.numpy.cumsum(x).sum()
programs._options()
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
jax.monitoring.register_event_listener(lambda event, **_: events.append(event.split("/")[-1]))
print(int(Stored(sys.argv[1], make)(np.arange(4.0))), "traced" in events, "cache_hits" not in events)
"""
COLD, WARM = ["10", "True", "True"], ["10", "False", "False"]


def start(folder, key="key"):
    env = os.environ | {"SIRVFIT_CACHE": str(folder)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", SCRIPT, key], env=env, text=True, **pipes)


def run(folder, key="key"):
    output, errors = start(folder, key).communicate()
    assert errors == ""
    return output.split()


def test_processes_share_the_cache_and_damage_costs_one_compilation(tmp_path):
    together = [start(tmp_path), start(tmp_path)]
    outputs = [process.communicate()[0].split() for process in together]
    assert sorted(x[1] for x in outputs) == ["False", "True"]
    for entry in (tmp_path / "compiled").iterdir():
        entry.write_bytes(entry.read_bytes()[: entry.stat().st_size // 2])
    assert run(tmp_path) == COLD
    assert run(tmp_path) == WARM
    (executable,) = (tmp_path / "compiled").glob("jit_program*")
    executable.write_bytes(executable.read_bytes()[:100])
    assert run(tmp_path) == ["10", "False", "True"]
    assert run(tmp_path) == WARM


@pytest.mark.parametrize("fault", ["shared", "shared parent", "file"])
def test_a_folder_that_is_unsafe_or_cannot_be_made_is_not_used(tmp_path, monkeypatch, fault):
    if fault == "file":
        (tmp_path / "compiled").touch()
    else:
        (tmp_path / "compiled").mkdir()
        (tmp_path / "compiled" if fault == "shared" else tmp_path).chmod(0o777)
    monkeypatch.setenv("SIRVFIT_CACHE", str(tmp_path))
    with pytest.warns(UserWarning, match="is not used.*SIRVFIT_CACHE"):
        assert cache.folder.__wrapped__() is None


def test_a_key_changes_with_the_code_and_the_libraries(tmp_path, monkeypatch):
    (file := tmp_path / "compilation/cache.py").parent.mkdir()
    file.write_text("a = 1")
    monkeypatch.setattr(cache, "__file__", str(file))
    monkeypatch.setattr(cache, "code_hash", cache.code_hash.__wrapped__)
    keys = [cache._environment.__wrapped__()]
    file.write_text("a = 2")
    keys.append(cache._environment.__wrapped__())
    monkeypatch.setattr(cache, "version", lambda name: "0")
    assert len({*keys, cache._environment.__wrapped__()}) == 3


def test_the_files_used_longest_ago_make_way(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    monkeypatch.setattr(cache, "MAX_BYTES", 300)
    for age, name in enumerate("abc"):
        cache.write(name, bytes(100))
        os.utime(tmp_path / name, (100 - age, 100 - age))
    assert cache.read("c") == bytes(100)
    cache._prune()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "c"]


def test_a_warm_fit_needs_no_pymc_leaves_no_file_and_gives_the_same_draws(typical_fit, tmp_path):
    fit = typical_fit("sirvd")
    fit.save(tmp_path / "first.nc")
    (tmp_path / "temporary").mkdir()
    code = (
        "import json, sys, sirvfit; first = sirvfit.load('first.nc'); "
        "sirvfit.fit(first.series, 'sirvd', seed=1).save('second.nc'); "
        "print(json.dumps(sorted({'pymc', 'pytensor', 'blackjax', 'arviz'} & set(sys.modules))))"
    )
    env = os.environ | {"TMPDIR": str(tmp_path / "temporary")}
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert json.loads(done.stdout) == [], done.stderr
    assert (sirvfit.load(tmp_path / "second.nc").draws("k") == fit.draws("k")).all()
    assert not list((tmp_path / "temporary").iterdir())


def test_xla_flags_may_name_a_file(tmp_path):
    (tmp_path / "flags").write_text("--xla_force_host_platform_device_count=3\n")
    code = "import sirvfit, jax; print(jax.device_count('cpu'))"
    env = os.environ | {"XLA_FLAGS": str(tmp_path / "flags")}
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip()) == (0, "3"), done.stderr
