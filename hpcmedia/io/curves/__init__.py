"""Reading scattering curves, in the formats of instruments and as plain text."""
