import jax
import nbformat
import numpy as np
import pandas as pd
import pytest

import ecgjax
from ecgjax.errors import DataError, InputError
from ecgjax.legacy.studies import replay
from ecgjax.theses import Workspace, first_batch, network_table, plot_batch, recipe_table


def test_a_setting_goes_to_the_recipes_that_have_it(tmp_path):
    settings = {"delineation-bilstm:epochs": 5, "epochs": "2", "width": 8, "optimizer.kind": "adam"}
    workspace = Workspace(tmp_path, "quick", settings)
    lstm, unet = (workspace.recipe(f"delineation-{name}", epochs=9) for name in ("bilstm", "waves"))
    assert (lstm.epochs, lstm.width, unet.epochs, unet.optimizer.kind) == (5, 8, 2, "adam")


@pytest.mark.parametrize("key", ["epochz", "absent:epochs", "delineation-bilstm:widths"])
def test_a_setting_that_no_recipe_takes_is_refused(key, tmp_path):
    with pytest.raises(InputError, match=r"no (setting|recipe)"):
        Workspace(tmp_path, "quick", {key: 1}).recipe("delineation-waves")


def test_missing_data_stops_a_notebook_or_skips_a_section(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("ECGJAX_DATA", str(tmp_path))
    workspace = Workspace(tmp_path, "standard")
    with pytest.raises(DataError, match="data fetch ludb"):
        workspace.require("simulated", "ludb")
    assert not workspace.has("ludb")
    assert capsys.readouterr().out == "This section is skipped: ludb could not be found.\n"


def test_headings_are_words_and_the_csv_keeps_its_names(tmp_path):
    frame = pd.DataFrame({"onset_sd_ms": [2.0], "se": [0.5], "x": [1]})
    shown = Workspace(tmp_path, "quick").table("t", frame, "T", data="d", headings={"x": "Seeds"})
    assert repr(shown).splitlines()[1].split() == ["Onset", "SD", "(ms)", "Sensitivity", "Seeds"]
    assert list(pd.read_csv(tmp_path / "tables" / "t.csv"))[:3] == list(frame)


@pytest.mark.slow
def test_a_recipe_can_be_looked_at_before_it_trains():
    recipe = ecgjax.get_recipe("electrogram", simulated_records=6, widths=[8, 8], batch_size=2)
    before, after = first_batch(recipe)
    assert not np.array_equal(before["signal"], after["signal"], equal_nan=True)
    assert len(plot_batch(before["signal"], after["signal"], 500).axes) == 4
    params = jax.eval_shape(recipe.initialize, jax.random.key(0), after)["params"]
    counted = network_table(recipe, after).frame["parameters"].str.replace(",", "").astype(int)
    assert counted.sum() == sum(leaf.size for leaf in jax.tree.leaves(params))
    assert recipe_table(recipe).frame.set_index("field")["value"]["widths"] == "8, 8"


def test_a_replay_runs_only_the_cells_that_it_needs(tmp_path, monkeypatch):
    sources = [
        "out = ''\nsize = 1",
        "import pandas as pd\nfrom ecgjax.theses import Workspace\n"
        "workspace = Workspace(out, 'quick')",
        "workspace.table('t', pd.DataFrame({'a': range(size)}), 'T', data='d')",
        "late = 1 / (size - 3)",
    ]
    cells = [nbformat.v4.new_code_cell(source) for source in sources]
    cells[0].metadata["tags"] = ["parameters"]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "n.ipynb")
    monkeypatch.setattr(replay, "shipped", lambda _: tmp_path)
    first = replay.Replay("n", out=tmp_path, size=3)
    assert len(first.output("t").frame) == 3
    assert replay.Replay("n", size=3, out=tmp_path).output("t") is first.output("t")
    with pytest.raises(ZeroDivisionError):
        first.variable("late")
    assert "real data" in replay.Replay("n", out=tmp_path, size=4).output("absent")


OWN_RECIPE = """
from dataclasses import dataclass
import ecgjax

@dataclass(frozen=True, kw_only=True)
class Wider(ecgjax.recipes.ConvBiLSTMRecipe):
    name = "wider-arm"
    width: int = 96
"""


def test_a_user_s_arm_gets_the_study_s_sizes_but_for_those_that_it_sets(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (file := tmp_path / "wider_arm.py").write_text(OWN_RECIPE)
    workspace = Workspace(tmp_path, "quick", {"batch_size": 3})
    like = workspace.recipe("delineation-bilstm", data=["simulated"], width=8, window=350, epochs=2)
    ((name, own),) = workspace.own_arm(f"{file}:wider-arm", like).items()
    assert name == "wider-arm (yours)" and own.data == ("simulated",)
    assert (own.width, own.window, own.epochs, own.batch_size) == (96, 350, 2, 3)

    # Another network's window is its own.
    (unet,) = workspace.own_arm("delineation-waves", like).values()
    assert (unet.data, unet.epochs) == (("simulated",), 2) and unet.window != 350
    assert workspace.own_arm("", like) == {}
    with pytest.raises(InputError, match="give one for delineation"):
        workspace.own_arm("rhythm-resnet", like)
