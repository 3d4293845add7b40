"""Scripts that rebuild the files in data/. They are not part of the installed package."""
