import os
import subprocess
import sys

SCRIPT = """
import jax, jax.numpy as jnp
from sirvfit.compilation import jit
function = jit(lambda x: jnp.cumsum(x).sum())
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
print(int(function(jnp.arange(4.0))), jax.config.jax_compilation_cache_max_size > 0)
"""


def run(cache):
    env = os.environ | {"SIRVFIT_CACHE": str(cache)}
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=env, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_the_cache_is_bounded_and_damage_to_it_is_harmless(tmp_path):
    assert run(tmp_path) == ["10", "True"]
    entries = list((tmp_path / "compiled").glob("*-cache"))
    assert entries
    for entry in entries:
        entry.write_bytes(b"damaged")
    assert run(tmp_path) == ["10", "True"]


def test_a_cache_that_cannot_be_made_is_done_without(tmp_path):
    (tmp_path / "file").touch()
    assert run(tmp_path / "file")[0] == "10"


def test_xla_flags_may_name_a_file(tmp_path):
    (tmp_path / "flags").write_text("--xla_force_host_platform_device_count=3\n")
    code = "import sirvfit, jax; print(jax.device_count('cpu'))"
    env = os.environ | {"XLA_FLAGS": str(tmp_path / "flags")}
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip()) == (0, "3"), done.stderr
