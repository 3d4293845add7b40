"""What each view of the reconstructed wave shows, and how far it can be believed."""

from afdash.analysis.ecgi.film import AtrialFilm
from afdash.ecgi.inverses.registry import INVERSES
from afdash.ecgi.learned import model
from afdash.ecgi.waves import NEAR_MM, PHASE_BAND_HZ
from afdash.support.wording import count_text, hz_text


def imaged_notes(film: AtrialFilm) -> dict[str, str]:
    result, rate = film.result, hz_text(film.waves.hz)
    source = f"{INVERSES[result.params.inverse].label} at λ = {film.lam:.2g}, with the {result.geometry.label}"
    false = model().false_rotors
    caution = (
        f"Here {count_text(film.apparent_rotors, 'place')} had one for at least half of the time. Such a place is no "
        f"proof of a rotor, since filtering and blur make false ones: {false.with_any} of {false.cases} simulations "
        f"with a focal driver had such places too, typically {false.median_places:g}."
    )
    dots = " On the atria, the pink dot is the driver, if it is in sight." if result.driver else ""
    if result.true_node is not None:
        dots += " The black dot is the true one."
    notes = {
        "potentials": f"Reconstructed from the atrial signal: {source}. Detail under a few centimetres is lost.",
        "phase": f"Phase in a band of {PHASE_BAND_HZ:g} Hz around the highest DF, {rate}. All colours meet at a "
        f"singularity. {caution}",
        "activation": f"When the potential falls fastest in the mean cycle at {rate}. Tissue that fires at another "
        "rate is grey. The cycle has no beginning: 0 ms is when least of the atria activates.",
        "density": f"The share of the time with a phase singularity within {NEAR_MM:g} mm. {caution}",
    }
    return {name: note + dots for name, note in notes.items()}
