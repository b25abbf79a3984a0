"""Running a notebook with papermill, into an HTML page that stands alone."""

import ast
import json
import logging
import shlex
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecgjax.errors import InputError, ReportError, one_line
from ecgjax.files import StrPath, atomic_path, shipped
from ecgjax.progress import UNATTENDED
from ecgjax.reporting.pages import Html, tag, write_page
from ecgjax.settings import parse_assignments

# On a page, a warning needs neither the path nor the line of the code that gave it.
_PLAIN_WARNINGS = r"__import__('warnings').formatwarning = lambda text, *_: f'Warning: {text}\n'"
_KEEP_FREED_MEMORY = {
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_MMAP_MAX_": "0",
    "MALLOC_TRIM_THRESHOLD_": str(2**31 - 1),
}
"""For glibc. A training step on a CPU otherwise spends much of its time having pages zeroed."""
_NOT_RUN = "not-run"
# papermill gives a kernel 60 s to start and a cell's output 4 s to arrive, which a busy machine can
# exceed. A kernel that has died is noticed without this.
_PATIENCE_S = 600


def run_notebook(
    notebook: StrPath, out: StrPath, parameters: Mapping[str, Any] | None = None
) -> Path:
    """Run a shipped notebook by its name, or any by its path, and return the page's path.

    A parameter given as text is converted to the type of its default. The parameter `out`, where
    the notebook has it, is set to the folder `out`. If a cell fails, the page is still written,
    with the error in it, and then a `ReportError` is raised.
    """
    source = _find(notebook)
    given = dict(parameters or {})
    if "out" in _defaults(source):
        given.setdefault("out", str(out))
    result, failure = execute(source, given)
    with atomic_path(Path(out) / f"{source.stem}.executed.ipynb") as scratch:
        _write(result, scratch)
    notice = [tag("p", f"This report is incomplete: {failure}", class_="warnings")] * bool(failure)
    page = write_page(Path(out) / f"{source.stem}.html", source.stem, *notice, rendered(result))
    if failure:
        raise ReportError(f"{source.name}: {failure}; {page} has what ran before that")
    return page


def execute(source: Path, parameters: Mapping[str, Any]) -> tuple[Any, str]:
    """The notebook with its outputs as far as it ran, and why it stopped early, if it did."""
    import papermill

    defaults = _defaults(source)
    values = {key: _converted(source, key, value, defaults) for key, value in parameters.items()}
    logging.getLogger("papermill").setLevel(logging.ERROR)
    # papermill treats paths as templates and addresses, so it gets none that the user chose.
    with tempfile.TemporaryDirectory() as scratch:
        executed, failure = Path(scratch, "executed.ipynb"), ""
        try:
            papermill.execute_notebook(
                _read(source),
                executed,
                values,
                kernel_name="python3",
                progress_bar=sys.stderr.isatty(),
                kernel_manager_class=_kernel_manager(),
                request_save_on_cell_execute=False,
                autosave_cell_every=0,
                start_timeout=_PATIENCE_S,
                iopub_timeout=_PATIENCE_S,
            )
        except papermill.PapermillExecutionError as error:
            cause = f"{error.ename}: {one_line(Exception(error.evalue))}"
            failure = f"stopped in cell {error.cell_index + 1}: {cause}"
        except RuntimeError as error:
            failure = f"its kernel died ({one_line(error)}); check memory"
        return _as_far_as_it_ran(_read(executed if executed.exists() else source)), failure


def _as_far_as_it_ran(notebook: Any) -> Any:
    """Without papermill's own error banners, and the prose about results that never came."""
    notebook.cells = [
        cell
        for cell in notebook.cells
        if "papermill-error-cell-tag" not in cell.metadata.get("tags", ())
    ]
    for cell in notebook.cells:
        if cell.metadata.get("papermill", {}).get("status") == "pending":
            cell.metadata["tags"] = [*cell.metadata.get("tags", ()), _NOT_RUN]
    return notebook


def parameter_names(notebook: StrPath) -> list[str]:
    return list(_defaults(_find(notebook)))


def _find(notebook: StrPath) -> Path:
    known = {path.stem: path for path in shipped("notebooks").glob("*.ipynb")}
    if Path(notebook).is_file():
        return Path(notebook)
    if str(notebook).removesuffix(".ipynb") not in known:
        raise InputError(
            f"no notebook {str(notebook)!r}; give a path, or one of {', '.join(sorted(known))}"
        )
    return known[str(notebook).removesuffix(".ipynb")]


def _read(source: Path) -> Any:
    import nbformat

    try:
        notebook = nbformat.read(source, as_version=4)
    except Exception as error:  # nbformat has several kinds, with no common base.
        raise ReportError(
            f"{source}: not a notebook ({one_line(error)}); give an .ipynb file"
        ) from error
    # It runs in this interpreter, whichever kernel it was saved with, and papermill needs a name.
    notebook.metadata.kernelspec = {
        "name": "python3",
        "display_name": "Python 3",
        "language": "python",
    }
    return notebook


def _write(notebook: Any, path: Path) -> None:
    import nbformat

    nbformat.write(notebook, path)


def _defaults(source: Path) -> dict[str, Any]:
    import papermill

    defaults = {}
    for name, found in papermill.inspect_notebook(_read(source)).items():
        try:
            defaults[name] = ast.literal_eval(found["default"])
        except (ValueError, SyntaxError):
            defaults[name] = None
    return defaults


def _converted(source: Path, key: str, value: Any, defaults: dict[str, Any]) -> Any:
    if key not in defaults:
        raise InputError(
            f"{source.name} has no parameter {key!r}; choose from {', '.join(defaults)}"
        )
    kind = type(defaults[key])
    if isinstance(value, str) and kind is dict:
        return _mapping(key, value)
    if not isinstance(value, str) or kind not in (bool, int, float):
        return value
    try:
        return bool(["false", "true"].index(value.lower())) if kind is bool else kind(value)
    except ValueError as error:
        raise InputError(f"{key} cannot be {value!r}; give a value like {defaults[key]}") from error


def _mapping(key: str, text: str) -> dict[str, Any]:
    """
    >>> _mapping("settings", '{"epochs": 2}'), _mapping("settings", "epochs=2 widths=8,8")
    ({'epochs': 2}, {'epochs': '2', 'widths': '8,8'})
    """
    try:
        is_json = text.lstrip().startswith("{")
        return json.loads(text) if is_json else parse_assignments(shlex.split(text))
    except ValueError as error:
        raise InputError(
            f"{key} cannot be {text!r}; write it as 'epochs=2 batch_size=8', or as JSON"
        ) from error


def _kernel_manager() -> type:
    """Runs this very interpreter, whichever `python3` kernel the user has registered."""
    from jupyter_client.kernelspec import KernelSpec
    from jupyter_client.manager import AsyncKernelManager

    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    argv += ["--log-level=CRITICAL", f"--IPKernelApp.exec_lines={_PLAIN_WARNINGS}"]

    class OwnInterpreter(AsyncKernelManager):
        @property
        def kernel_spec(self) -> KernelSpec:
            return KernelSpec(
                argv=argv, env={UNATTENDED: "1"} | _KEEP_FREED_MEMORY, language="python"
            )

    return OwnInterpreter


def rendered(notebook: Any) -> Html:
    """Its prose and outputs. nbconvert's full templates would load scripts from the web."""
    from nbconvert import HTMLExporter
    from nbconvert.preprocessors import TagRemovePreprocessor

    exporter = HTMLExporter(template_name="basic", exclude_input=True, exclude_output_prompt=True)
    logging.getLogger("traitlets").setLevel(logging.ERROR)
    exporter.exclude_anchor_links = True
    exporter.register_preprocessor(TagRemovePreprocessor(remove_cell_tags={_NOT_RUN}), True)
    return Html(exporter.from_notebook_node(notebook)[0])
