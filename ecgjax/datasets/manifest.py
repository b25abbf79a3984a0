"""`data_manifest.yaml`: where each public data set comes from, and on what terms."""

from collections.abc import Sequence
from dataclasses import dataclass

from ecgjax.errors import DataError
from ecgjax.files import shipped


@dataclass(frozen=True)
class Source:
    """A data set's entry. The manifest's own comments explain the fields."""

    name: str
    title: str
    source: str
    version: str
    licence: str
    licence_checked: bool
    citation: str
    url: str = ""
    by_hand: str = ""
    skip: Sequence[str] = ()
    sums_sha256: str = ""

    @property
    def terms(self) -> str:
        caveat = "" if self.licence_checked else f" (not checked upstream: read {self.source})"
        return f"Licence: {self.licence}{caveat}. Cite: {self.citation}."


def sources() -> dict[str, Source]:
    import yaml

    manifest = yaml.safe_load(shipped("data_manifest.yaml").read_text(encoding="utf-8"))
    return {name: Source(name, **fields) for name, fields in manifest["datasets"].items()}


def get_source(name: str) -> Source:
    known = sources()
    if name not in known:
        raise DataError(f"no public data set {name!r}; choose from {', '.join(known)}")
    return known[name]
