"""The text that recording programs export.

Each module has `without_text(lines)`, which blanks whatever could name a patient. Its `read` sees nothing else, and a
file that must wait for an answer is stored that way. No kept library reads these layouts.
"""
