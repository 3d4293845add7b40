"""Small services that every layer may use: folders, limits, progress, learned files, BLAS and wording."""
