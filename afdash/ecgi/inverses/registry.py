"""Every inverse method by name. One added here appears on the page, in the command and in the comparison."""

from afdash.ecgi.inverses import greensite, tikhonov0, tikhonov1, tikhonov2, tsvd

INVERSES = {module.METHOD.name: module.METHOD for module in (tikhonov0, tikhonov1, tikhonov2, tsvd, greensite)}
ORDER_ZERO = tikhonov0.METHOD.name  # the paper's, and what a lambda or a stored setting that names no method means
DEFAULT_INVERSE = ORDER_ZERO
