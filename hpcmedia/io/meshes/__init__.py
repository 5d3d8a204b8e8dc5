"""The surface of the solid as triangles, and what a printer would make of it."""
