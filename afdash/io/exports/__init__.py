"""Writers of tables and surfaces for other programs."""
