"""The XML of GE CardioSoft and CASE: median beats, one or more strips, and perhaps the whole test as one signal."""

import re
from xml.etree.ElementTree import Element

import numpy as np

from afdash.errors import InputError
from afdash.io.checks import check_size, choose
from afdash.io.containers.xml_tree import number, numbers, text_of
from afdash.io.recordings.devices.cart_leads import with_limb_leads
from afdash.io.recordings.devices.traces import Trace, aligned
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.options import ReadOptions
from afdash.metadata.clock import time_of_day_s
from afdash.metadata.leads import clean_name, standard_name

_WHOLE_TEST = "full disclosure"
_NO_SAMPLE = -32768


def draft(root: Element, options: ReadOptions) -> Draft:
    strips = [
        (holder, strip)
        for holder in root.iter("StripData")
        for strip in (holder, *holder.findall("Strip"))
        if text_of(strip, "WaveformData")
    ]
    named = {f"strip {count}": pair for count, pair in enumerate(strips, 1)}
    whole = next((each for each in root.iter("FullDisclosure") if _whole_text(each).strip()), None)
    names = [*named] if whole is None else [*named, _WHOLE_TEST]
    if not names:
        raise InputError("The CardioSoft file holds no rhythm strip. A median beat cannot be analysed; export both.")
    warnings: list[str] = []
    name = choose(list(named) if len(named) == 1 and not options.variable else names, options.variable, "strip")
    if whole is not None and name == _WHOLE_TEST:
        traces = _whole_test(whole, warnings)
    else:
        holder, strip = named[name]
        traces = [_strip_lead(holder, lead) for lead in strip.findall("WaveformData")]
        if whole is not None and not options.variable:
            warnings.append(f"The strip was read. The file also holds the whole test, as the variable '{_WHOLE_TEST}'.")
    found = aligned(traces, warnings)
    if len(names) == 1:  # a stress test's strips start later than the test does
        clock = (text_of(root, f"ObservationDateTime/{unit}") for unit in ("Hour", "Minute", "Second"))
        found.time_of_day_s = time_of_day_s(":".join(clock))
    return with_limb_leads(found)


def _whole_text(holder: Element) -> str:
    """Return the samples' text without that of the element which counts them."""
    data = holder.find("FullDisclosureData")
    return "" if data is None else " ".join([data.text or "", *(child.tail or "" for child in data)])


def _strip_lead(holder: Element, lead: Element) -> Trace:
    name = _lead_name(lead.get("lead", ""))
    counts = numbers((lead.text or "").replace(",", " "), f"lead {name}")
    if len(counts) < number(text_of(holder, "ChannelSampleCountTotal"), "the number of samples", 0):
        raise InputError(f"Lead {name} is cut short: it holds fewer samples than the file announces.")
    return _trace(holder, name, counts)


def _whole_test(holder: Element, warnings: list[str]) -> list[Trace]:
    """Read the full disclosure, which has all leads sample by sample."""
    names = [_lead_name(label) for label in text_of(holder, "LeadOrder").split(",") if label.strip()]
    n_leads = int(number(text_of(holder, "NumberOfChannels"), "the number of leads", len(names)))
    check_size(n_leads, 1)
    counts = numbers(_whole_text(holder).replace(",", " "), "the full disclosure")
    if len(counts) % n_leads:
        warnings.append("The full disclosure ends inside a sample, so it may have been cut short.")
    leads = counts[: len(counts) - len(counts) % n_leads].reshape(-1, n_leads).T
    return [_trace(holder, name, lead) for name, lead in zip([*names, *[""] * n_leads], leads, strict=False)]


def _lead_name(label: str) -> str:
    return standard_name(label) or clean_name(label)


def _trace(holder: Element, name: str, counts: np.ndarray) -> Trace:
    resolution = holder.find("Resolution")
    unit = "" if resolution is None else re.sub("(?i)(?:per|/)lsb", "", resolution.get("units", "uV"))
    samples = np.where(counts == _NO_SAMPLE, np.nan, counts) * number(
        text_of(holder, "Resolution"), "the resolution", 1
    )
    return Trace(name, samples, unit, number(text_of(holder, "SampleRate"), "the sampling rate", 0))
