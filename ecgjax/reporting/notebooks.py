"""Running a notebook with papermill, into an HTML page that stands alone."""

import ast
import html
import logging
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecgjax.errors import InputError, ReportError, one_line
from ecgjax.files import StrPath, atomic_path, shipped, write_text


def run_notebook(
    notebook: StrPath, out: StrPath, parameters: Mapping[str, Any] | None = None
) -> Path:
    """Run a shipped notebook by its name, or any by its path, and return the page's path.

    A parameter given as text is converted to the type of its default. The parameter `out`, where
    the notebook has it, is set to the folder `out`.
    """
    import papermill

    source = _find(notebook)
    defaults = _defaults(source)
    values = {
        key: _converted(source, key, value, defaults) for key, value in (parameters or {}).items()
    }
    if "out" in defaults:
        values.setdefault("out", str(out))
    logging.getLogger("papermill").setLevel(logging.ERROR)
    executed = Path(out) / f"{source.stem}.executed.ipynb"
    with atomic_path(executed) as scratch:
        try:
            # papermill treats paths as templates and addresses, so it gets a notebook in memory.
            result = papermill.execute_notebook(
                _read(source),
                None,
                values,
                kernel_name="python3",
                progress_bar=sys.stderr.isatty(),
                kernel_manager_class=_kernel_manager(),
                autosave_cell_every=0,
            )
        except papermill.PapermillExecutionError as error:
            failure = (
                f"cell {error.cell_index + 1}: {error.ename}: {one_line(Exception(error.evalue))}"
            )
            raise ReportError(f"{source.name}: stopped in {failure}") from error
        except RuntimeError as error:
            raise ReportError(
                f"{source.name}: its kernel died ({one_line(error)}); check memory"
            ) from error
        _write(result, scratch)
    page = Path(out) / f"{source.stem}.html"
    write_text(page, _as_html(result, source.stem))
    return page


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


def _as_html(notebook: Any, title: str) -> str:
    from nbconvert import HTMLExporter

    exporter = HTMLExporter(template_name="basic", exclude_input=True, exclude_output_prompt=True)
    logging.getLogger("traitlets").setLevel(logging.ERROR)
    exporter.exclude_anchor_links = True
    body, _ = exporter.from_notebook_node(notebook)
    return _PAGE.format(title=html.escape(title), body=body)


# nbconvert's full templates load scripts from the web; this one works offline.
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>ecgjax: {title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c }}
body {{ max-width: 68rem; margin: 2rem auto; padding: 0 1rem }}
img {{ max-width: 100%; height: auto }}
table {{ border-collapse: collapse; font-size: 0.85rem; margin: 1rem 0; border: 0 }}
caption {{ text-align: left; padding-bottom: 0.3rem }}
th, td {{ padding: 0.2rem 0.6rem; border: 0; border-bottom: 1px solid #ddd; text-align: right }}
.output_subarea {{ overflow-x: auto }}
.output_stderr, .prompt {{ display: none }}
@media print {{ img, table {{ break-inside: avoid }} }}
</style></head><body>
{body}
<footer><p>Made by ecgjax. For research, not diagnosis.</p></footer>
</body></html>
"""
