"""Every inverse method by name. One added here appears on the page, in the command and in the comparison."""

from afdash.ecgi.inverses import greensite, tikhonov0, tikhonov1, tikhonov2, tsvd

INVERSES = {module.METHOD.name: module.METHOD for module in (tikhonov0, tikhonov1, tikhonov2, tsvd, greensite)}
# The paper's method, and the default: none found the HDF or its region better in the development simulations.
# A lambda range, settings file or address that names no method must mean this one, whatever the default becomes.
ORDER_ZERO = tikhonov0.METHOD.name
