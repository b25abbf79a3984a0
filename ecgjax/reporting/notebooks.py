"""Running a notebook with papermill, into an HTML page that stands alone."""

import ast
import logging
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecgjax.errors import InputError, ReportError, one_line
from ecgjax.files import StrPath, atomic_path, shipped
from ecgjax.reporting.pages import Html, write_page


def run_notebook(
    notebook: StrPath, out: StrPath, parameters: Mapping[str, Any] | None = None
) -> Path:
    """Run a shipped notebook by its name, or any by its path, and return the page's path.

    A parameter given as text is converted to the type of its default. The parameter `out`, where
    the notebook has it, is set to the folder `out`.
    """
    source = _find(notebook)
    given = dict(parameters or {})
    if "out" in _defaults(source):
        given.setdefault("out", str(out))
    result = execute(source, given)
    with atomic_path(Path(out) / f"{source.stem}.executed.ipynb") as scratch:
        _write(result, scratch)
    return write_page(Path(out) / f"{source.stem}.html", source.stem, rendered(result))


def execute(source: Path, parameters: Mapping[str, Any], show_progress: bool = True) -> Any:
    """The notebook with its outputs."""
    import papermill

    defaults = _defaults(source)
    values = {key: _converted(source, key, value, defaults) for key, value in parameters.items()}
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        # papermill treats paths as templates and addresses, so it gets a notebook in memory.
        return papermill.execute_notebook(
            _read(source),
            None,
            values,
            kernel_name="python3",
            progress_bar=show_progress and sys.stderr.isatty(),
            kernel_manager_class=_kernel_manager(),
            autosave_cell_every=0,
        )
    except papermill.PapermillExecutionError as error:
        failure = f"cell {error.cell_index + 1}: {error.ename}: {one_line(Exception(error.evalue))}"
        raise ReportError(f"{source.name}: stopped in {failure}") from error
    except RuntimeError as error:
        raise ReportError(
            f"{source.name}: its kernel died ({one_line(error)}); check memory"
        ) from error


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
    if not isinstance(value, str) or kind not in (bool, int, float):
        return value
    try:
        return bool(["false", "true"].index(value.lower())) if kind is bool else kind(value)
    except ValueError as error:
        raise InputError(f"{key} cannot be {value!r}; give a value like {defaults[key]}") from error


def _kernel_manager() -> type:
    """Runs this very interpreter, whichever `python3` kernel the user has registered."""
    from jupyter_client.kernelspec import KernelSpec
    from jupyter_client.manager import AsyncKernelManager

    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]

    class OwnInterpreter(AsyncKernelManager):
        @property
        def kernel_spec(self) -> KernelSpec:
            return KernelSpec(argv=[*argv, "--log-level=CRITICAL"], language="python")

    return OwnInterpreter


def rendered(notebook: Any) -> Html:
    """Its prose and outputs. nbconvert's full templates would load scripts from the web."""
    from nbconvert import HTMLExporter

    exporter = HTMLExporter(template_name="basic", exclude_input=True, exclude_output_prompt=True)
    logging.getLogger("traitlets").setLevel(logging.ERROR)
    exporter.exclude_anchor_links = True
    return Html(exporter.from_notebook_node(notebook)[0])
