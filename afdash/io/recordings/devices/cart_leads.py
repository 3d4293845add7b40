"""The numbers by which the standards name leads, and the limb leads that a cart leaves out."""

from dataclasses import replace

from afdash.io import mapped
from afdash.io.checks import check_size, listing
from afdash.io.recordings.draft import Draft
from afdash.io.recordings.units import MV_PER_FILE_UNIT, voltage_unit
from afdash.metadata.leads import LIMB_WEIGHTS, STANDARD_LEADS, standard_name

# Runs of the table that SCP-ECG, ISO 11073 (MDC) and DICOM share, each after its first number.
_RUNS = {
    1: "I II V1 V2 V3 V4 V5 V6 V7 V2R V3R V4R V5R V6R V7R X Y Z CC5 CM5",
    61: "III aVR aVL aVF -aVR V8 V9 V8R V9R D A J",
    75: "A1 A2 A3 A4",
    91: "MCL MCL1 MCL2 MCL3 MCL4 MCL5 MCL6",
    131: "ES AS AI",
}
LEAD_CODES = {code: name for first, names in _RUNS.items() for code, name in enumerate(names.split(), first)}


def with_limb_leads(draft: Draft, needs_chest: bool = True) -> Draft:
    """Add those of III, aVR, aVL and aVF that are missing, and put the twelve in their usual order.

    With `needs_chest`, only a file that has I, II and V1 to V6 is taken for a cart's.
    """
    rows = {standard_name(name): row for row, name in enumerate(draft.names) if row not in draft.kinds}
    missing = [name for name in LIMB_WEIGHTS if name not in map(standard_name, draft.names)]
    if not missing or not rows.keys() >= {"I", "II", *(STANDARD_LEADS[6:] if needs_chest else ())}:
        return draft
    first, second = rows["I"], rows["II"]
    scales = [MV_PER_FILE_UNIT[voltage_unit(draft.units[row]) or "unknown"] for row in (first, second)]
    names = [*draft.names, *missing]
    check_size(len(names), draft.signals.shape[1], draft.signals.nbytes if mapped.is_temporary(draft.signals) else 0)
    ranks = {name: rank for rank, name in enumerate(STANDARD_LEADS)}
    order = sorted(range(len(names)), key=lambda row: ranks.get(standard_name(names[row]) or "", len(ranks)))
    signals = mapped.allocate(len(names), draft.signals.shape[1])
    for span in mapped.spans(signals):
        stored = draft.signals[:, span]
        for target, row in zip(signals[:, span], order, strict=True):
            if row < len(draft.names):
                target[:] = stored[row]
            else:
                of_first, of_second = LIMB_WEIGHTS[names[row]]
                target[:] = of_first * stored[first] + of_second * scales[1] / scales[0] * stored[second]
        mapped.release(stored)
    derived = range(len(draft.names), len(names))
    bad = {*draft.bad_rows, *(derived if {first, second} & set(draft.bad_rows) else ())}
    return replace(
        draft,
        signals=signals,
        names=[names[row] for row in order],
        units=[draft.units[first if row in derived else row] for row in order],
        warnings=[*draft.warnings, f"Computed from leads I and II, so they add no evidence: {listing(missing)}."],
        bad_rows=[order.index(row) for row in bad],
        kinds={order.index(row): kind for row, kind in draft.kinds.items()},
    )
