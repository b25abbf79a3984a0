"""Notebooks run by papermill, and the pages that come of them."""

from ecgjax.reporting.notebooks import run_notebook

__all__ = ["run_notebook"]
