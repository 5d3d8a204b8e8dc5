"""VTK's XML image data, for scans, exports and solved fields alike."""
