"""The papers that the published estimators come from."""

MARQUES = (
    "Marques VG, Rodrigo M, Guillem MS, Salinet J. A wavelet-based method for non-invasive dominant frequency "
    "detection in atrial fibrillation."
)
CABASSON = (
    "Cabasson A, Meste O, Zeemering S, Schotten U, Bonizzi P. Is the dominant frequency accurate enough for atrial "
    "fibrillation signals? Computing in Cardiology, 2022."
)
