"""The vocabulary: errors, units, validators, array types and the box. No physics, no files."""
