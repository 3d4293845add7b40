"""What the pages' figures share: the factory, the themes, colour scales and 3D scenes. Free of Dash."""
