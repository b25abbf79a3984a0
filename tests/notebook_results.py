"""What the tests of the theses' notebooks share."""

import pandas as pd
from matplotlib.figure import Figure

from ecgjax.reporting import run_notebook
from ecgjax.theses import Table


def table(out, name):
    return pd.read_csv(out / "tables" / f"{name}.csv")


# The thesis's own recipe stands for a user's, so that the further arm trains nothing.
OWN_ARMS = {
    "delineation": ("delineation-bilstm", "samples", "Conv-BiLSTM", "f1"),
    "rhythm": ("rhythm-resnet", "classes", "thesis ResNet", "f1"),
    "augmentation": ("augmentation-flutter", "flutter_study", "M1", "f1"),
    "quality": ("quality-cnn2s", "grades", "CNN2s", "accuracy"),
    "electrogram": ("electrogram-pyramid", "scores", "thesis network", "f1"),
    "pwaves": ("pwave-sim", "peaks", "SIM", "f1"),
}


def quick_report(name, out):
    """Runs the quick profile. Every figure has to be shown, every table to name its data, and a
    user's arm to score as the thesis's does if it is the same."""
    recipe, scores, same, measure = OWN_ARMS[name]
    page = run_notebook(name, out, {"own_recipe": recipe}).read_text()
    rows = table(out, scores)
    methods = rows["arm" if "arm" in rows else "method"].str.partition(":")[0]
    yours, theirs = (rows[measure][methods == own].tolist() for own in (f"{recipe} (yours)", same))
    assert yours == theirs != []
    assert page.count("<img") == len(list(out.glob("figures/*.png"))) > 3
    for file in out.glob("tables/*.csv"):
        assert pd.read_csv(file)[["data", "profile"]].notna().all(axis=None), file.name
    return out


def check_answers(study, *, figures="", tables="", sentences=""):
    """Each of these methods, named with spaces between them, gives that kind of answer."""
    for kind, methods in {Figure: figures, Table: tables, str: sentences}.items():
        for method in methods.split():
            assert isinstance(getattr(study, method)(), kind), method
