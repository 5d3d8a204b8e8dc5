"""One reader a file format. Each takes a `Request` and gives a `StoredImage`."""
