"""An ECG in XML, whose outermost element says which kind it is.

All kinds are parsed here. `ecgdatakit`, which the tests use as an oracle, refuses a document that declares an
entity or has a bare ampersand in its free text, and it decodes the patient's name.
"""

from importlib import import_module
from pathlib import Path

from afdash.errors import InputError
from afdash.io.containers import xml_tree
from afdash.io.recordings.devices.recognise import XML_ROOTS
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions


def read(path: Path, options: ReadOptions) -> Draft:
    root = xml_tree.load(path)
    if root.tag not in XML_ROOTS:
        raise InputError("The file is XML, but not an ECG of GE MUSE or CardioSoft, Philips Sierra or HL7 aECG.")
    return import_module(f"{__package__}.{XML_ROOTS[root.tag]}").draft(root, options)
