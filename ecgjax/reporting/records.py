"""The pages of `ecgjax analyze`: one for each record, and an index of a batch."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ecgjax.files import shipped
from ecgjax.findings import Findings
from ecgjax.reporting.notebooks import execute, rendered
from ecgjax.reporting.pages import link, table, tag, write_page

_COLUMNS = {
    "duration_s": ("Length (s)", "{:.0f}"),
    "leads": ("Leads", "{}"),
    "rhythm": ("Rhythm", "{}"),
    "rhythm_probability": ("Probability", "{:.2f}"),
    "findings": ("Findings", "{}"),
    "heart_rate_bpm": ("Rate (/min)", "{:.0f}"),
    "pr_ms": ("PR (ms)", "{:.0f}"),
    "qrs_ms": ("QRS (ms)", "{:.0f}"),
    "qt_ms": ("QT (ms)", "{:.0f}"),
    "qtc_ms": ("QTc (ms)", "{:.0f}"),
    "usable_share": ("Usable share", "{:.2f}"),
    "atrial_cycle_ms": ("Atrial cycle (ms)", "{:.0f}"),
    "warnings": ("Warnings", "{:.70}"),
}


def write_report(findings: Findings, folder: Path) -> Path:
    """`NAME.html`. The notebook gets what was found, so it needs neither the record nor JAX."""
    name, source = Path(findings.summary["record"]).name, shipped("notebooks") / "analysis.ipynb"
    with tempfile.TemporaryDirectory() as scratch:
        handed = Path(scratch, "findings.json")
        handed.write_text(findings.to_json(), encoding="utf-8")
        notebook = execute(source, {"findings": str(handed)}, show_progress=False)
    return write_page(folder / f"{name}.html", name, rendered(notebook))


def write_index(measurements: pd.DataFrame, failures: Mapping[Path, str], folder: Path) -> Path:
    shown = {name: own for name, own in _COLUMNS.items() if name in measurements}
    rows = [
        [
            link(row["record"], f"{row['record']}.html"),
            *(
                "" if pd.isna(row[key]) else form.format(row[key])
                for key, (_, form) in shown.items()
            ),
        ]
        for row in measurements.to_dict("records")
    ]
    parts = [tag("h1", f"{len(rows)} analysed, {len(failures)} failed")]
    if failures:
        parts.append(tag("ul", *(tag("li", why) for why in failures.values()), class_="warnings"))
    if rows:
        everything = link("measurements.csv", "measurements.csv")
        parts.append(tag("p", "Choose a heading to sort. ", everything, " has every measurement."))
        parts.append(table(["Record", *(title for title, _ in shown.values())], rows, "sortable"))
    return write_page(folder / "index.html", "records", *parts)
