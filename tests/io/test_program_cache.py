import os
import subprocess
import sys

TWO_RUNS = """
import pathlib, jax
from ecgjax.inference.programs import keep_on_disk

def run():
    jax.clear_caches()
    keep_on_disk()
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    assert int(jax.jit(lambda x: 2 * x)(21)) == 42

run()
(entry,) = pathlib.Path("compiled").glob("*-cache")
half = entry.stat().st_size // 2
entry.write_bytes(entry.read_bytes()[:half])
run()
print(entry.stat().st_size > half)
"""


def test_a_compiled_program_that_was_cut_short_is_made_anew(tmp_path):
    """In a process of its own, since JAX chooses its cache once."""
    environment = {key: value for key, value in os.environ.items() if "CACHE" not in key}
    environment["ECGJAX_PROGRAM_CACHE"] = str(tmp_path)
    command = [sys.executable, "-W", "error::UserWarning", "-c", TWO_RUNS]
    assert subprocess.check_output(command, cwd=tmp_path, env=environment, text=True) == "True\n"
