"""Another window or recording beside the viewed one: a card on the maps page, and a section of the report."""
