"""The resting ECG that GE's MUSE exports as XML: a median beat, and a rhythm strip of eight leads in Base64."""

import zlib
from xml.etree.ElementTree import Element

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import check_size, choose
from afdash.io.containers.xml_tree import base64_bytes, number, text_of
from afdash.io.recordings.devices.cart_leads import with_limb_leads
from afdash.io.recordings.devices.traces import Trace, aligned
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions
from afdash.metadata.clock import time_of_day_s
from afdash.metadata.leads import clean_name, standard_name


def draft(root: Element, options: ReadOptions) -> Draft:
    strips = [each for each in root.iter("Waveform") if text_of(each, "WaveformType").lower() in ("rhythm", "")]
    if not strips:
        raise InputError("The MUSE file holds no rhythm strip. A median beat cannot be analysed; export both.")
    named = {f"waveform {count}": strip for count, strip in enumerate(strips, 1)}
    strip = named[choose(list(named), options.variable, "waveform")]
    exponent = number(text_of(strip, "SampleExponent"), "the sampling rate's exponent", 0)
    fs_hz = number(text_of(strip, "SampleBase"), "the sampling rate", 0) * 10 ** min(max(exponent, -9), 9)
    leads = strip.findall("LeadData")
    check_size(len(leads), 1)
    warnings: list[str] = []
    found = aligned([_trace(lead, fs_hz, warnings) for lead in leads], warnings)
    found.time_of_day_s = time_of_day_s(text_of(root, "TestDemographics/AcquisitionTime"))
    return with_limb_leads(found, needs_chest=False)


def _trace(lead: Element, fs_hz: float, warnings: list[str]) -> Trace:
    label = clean_name(text_of(lead, "LeadID"))
    name = standard_name(label) or label

    def field(tag: str, default: float | None = None) -> float:
        return number(text_of(lead, tag), f"{tag} of lead {name}", default)

    raw, width = base64_bytes(text_of(lead, "WaveFormData"), f"lead {name}"), field("LeadSampleSize", 2)
    if width not in (1, 2, 4):
        raise InputError(f"The samples of lead {name} do not have 1, 2 or 4 bytes.")
    count, rest = divmod(len(raw), int(width))
    if rest or count < field("LeadSampleCountTotal", 0):
        raise InputError(f"Lead {name} is cut short: it holds fewer samples than the file announces.")
    if (checksum := field("LeadDataCRC32", 0)) and checksum % 2**32 != zlib.crc32(raw):
        warnings.append(f"The checksum of lead {name} is wrong: its samples were changed or damaged.")
    counts = np.frombuffer(raw, f"<i{width:.0f}").astype(np.float32) + field("FirstSampleBaseline", 0)
    samples = counts * field("LeadAmplitudeUnitsPerBit")
    is_off = text_of(lead, "LeadOff").upper() == "TRUE"
    unit = text_of(lead, "LeadAmplitudeUnits") or "uV"
    return Trace(name, samples, unit, fs_hz, field("LeadTimeOffset", 0) / 1000, is_off)
