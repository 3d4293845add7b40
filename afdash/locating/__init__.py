"""Where the atria are in a body, found from the signals on its skin. docs/methods/locating.md describes it."""
