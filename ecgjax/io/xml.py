"""ECG XML: telling GE MUSE, HL7 aECG and Philips apart, once the file is known to be harmless."""

from pathlib import Path

from ecgjax.errors import ReadError
from ecgjax.io import aecg, muse, philips
from ecgjax.io.limits import LARGEST_XML_BYTES
from ecgjax.io.stored import StoredSignal
from ecgjax.io.text_encoding import decode, read_text

_ROOTS = ("RestingECG", "AnnotatedECG", "restingecgdata")


def claims(path: Path, head: bytes) -> bool:
    text = decode(head)[0]
    return text.lstrip().startswith("<") and any(root in text for root in _ROOTS)


def open_signal(path: Path) -> StoredSignal:
    from defusedxml import DefusedXmlException, ElementTree

    if path.stat().st_size > LARGEST_XML_BYTES:
        raise ReadError(f"XML over {LARGEST_XML_BYTES >> 20} MB is refused; export it as EDF")
    try:
        root = ElementTree.fromstring(text := read_text(path).lstrip())
    except DefusedXmlException as error:
        raise ReadError("it declares XML entities, which are refused; export it again") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag == "RestingECG":
        return muse.from_tree(root)
    if root.tag == "AnnotatedECG":
        return aecg.from_tree(root)
    if root.tag == "restingecgdata":
        return philips.from_tree(root, text)
    raise ReadError("this XML is no ECG that we know; give GE MUSE, HL7 aECG or Philips XML")
