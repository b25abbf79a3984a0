"""`ecgjax quality` on 24 hours, beside delineating them and beside the `ecg-quality` package.

That package needs an environment of its own. Name its interpreter in ECG_QUALITY_PYTHON:

    python3.11 -m venv other && other/bin/pip install ecg-quality 'tensorflow<2.16' wfdb
"""

import os
import subprocess
import tempfile
from pathlib import Path

from measuring import apart, command, row, write_long_record

THEIRS = """
import sys, time, wfdb
from ecg_quality.ECGQualityChecker import ECGQualityChecker
trace, checker = wfdb.rdrecord(sys.argv[1]).p_signal[:, 0], ECGQualityChecker()
checker.process_signal(trace[:2500])
start = time.perf_counter()
checker.process_signal(trace)
print(time.perf_counter() - start)
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        cache = {"ECGJAX_PROGRAM_CACHE": str(folder / "cache")}
        part, day = (apart(write_long_record, folder, f"h{h:.0f}", h) for h in (1 / 6, 24))
        command("delineate", part, "--out", folder, env=cache)
        ours = command("quality", day, "--out", folder, env=cache)
        bare = command("delineate", day, "--no-grade", "--out", folder, env=cache)
        ratio = f"{bare.seconds / ours.seconds:.1f}"
        row("Grade 24 h, whole process", ours, f"`delineate --no-grade`: {bare}", ratio)
        if python := os.environ.get("ECG_QUALITY_PYTHON"):
            words = [python, "-c", THEIRS, part.with_suffix("")]
            said = subprocess.run(words, capture_output=True, text=True, check=True).stdout
            theirs = 144 * float(said.split()[-1])
            row("The same", ours, f"ecg-quality: {theirs:,.0f} s", f"{theirs / ours.seconds:.0f}")
        else:
            row("The same", ours, "ecg-quality: skipped; set ECG_QUALITY_PYTHON")
