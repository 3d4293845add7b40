"""The cache behind every analysis."""

from afdash.analysis.cache.stages import MISSING, Cache

__all__ = ["MISSING", "Cache"]
