"""What each view of the reconstructed wave shows, and how far it can be believed."""

from afdash.analysis.ecgi.film import AtrialFilm
from afdash.ecgi.inverses.registry import INVERSES
from afdash.ecgi.waves import NEAR_MM, PHASE_BAND_HZ
from afdash.wording import hz_text


def imaged_notes(film: AtrialFilm) -> dict[str, str]:
    result, rate = film.result, hz_text(film.waves.hz)
    source = f"{INVERSES[result.params.inverse].label} at λ = {film.lam:.2g}, with the {result.geometry.label}"
    caution = "Filtering makes false rotors."
    return {
        "potentials": f"The atrial signal, reconstructed by {source}. Detail under a few centimetres is lost.",
        "phase": f"Phase in a band of {PHASE_BAND_HZ:g} Hz around the highest DF, {rate}. All colours meet at a "
        f"singularity. {caution}",
        "activation": f"When the potential falls fastest in the mean cycle at {rate}. Tissue that fires at another "
        "rate is grey. The cycle has no beginning: 0 ms is when least of the atria activates.",
        "density": f"The share of the time with a phase singularity within {NEAR_MM:g} mm. {caution}",
    }
