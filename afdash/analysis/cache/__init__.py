"""The cache behind every analysis."""

from afdash.analysis.cache.entries import MISSING
from afdash.analysis.cache.stages import Cache

__all__ = ["MISSING", "Cache"]
