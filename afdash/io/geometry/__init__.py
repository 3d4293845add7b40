"""Readers of meshes, electrode positions and transfer matrices."""
