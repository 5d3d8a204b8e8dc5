"""A twin made from patches of its scan, which keeps shapes and any number of labels."""
