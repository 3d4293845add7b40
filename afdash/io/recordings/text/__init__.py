"""The text that recording programs export.

A program's module has `without_text(lines)`, which blanks whatever could name a patient, so that its `read` cannot
take that for a lead's name. No maintained library reads these layouts.
"""
