"""Text tables, workbooks, MAT, NumPy and ZIP files: what recordings and geometry are read from."""
