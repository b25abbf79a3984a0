"""`ecgjax demo`: the whole path once, with no network and no data set."""

from collections.abc import Callable
from pathlib import Path

import ecgjax
from ecgjax.reporting import run_notebook
from ecgjax.reporting.records import write_report

_SMALL = {
    "data": ["simulated"],
    "simulated_records": 39,
    "recomposed_records": 0,
    "recorded_noise": False,
    "widths": [16, 24, 32],
    "share_leads": False,
    "window": 768,
    "leads_per_example": 1,
    "epochs": 4,
    "steps_per_epoch": 60,
    "batch_size": 16,
    "optimizer.kind": "adam",
    "optimizer.learning_rate": 0.01,
}


def run_demo(out: Path, say: Callable[[object], None]) -> None:
    from pydicom import examples

    say("1/3 Analysing a real 12-lead ECG (pydicom's example) with the shipped weights")
    result = ecgjax.analyze(ecgjax.read(examples.get_path("waveform")))
    result.save(out)
    report = write_report(result.findings(), out).resolve()
    say(f"    {result}\n    {report}")

    say("2/3 Training a small delineator on simulated ECG")
    model = ecgjax.train(ecgjax.get_recipe("delineation-waves", **_SMALL), out / "run", resume=True)
    loss = min(row["val_loss"] for row in model.provenance["history"])
    say(f"    {model}, validation loss {loss:.3f}")

    say("3/3 Running the delineation notebook on that run")
    page = run_notebook("delineation", out / "report", {"run": str(out / "run")})
    say(f"    {page.resolve()}\nOpen the ECG's report: {report}")
