"""The annotation tool for JupyterLab."""

from ecgjax.widget.api import annotate

__all__ = ["annotate"]
