"""What users keep: their recordings, corrections and meshes. Nothing here can be computed again."""
