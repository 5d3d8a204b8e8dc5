"""Results, checkpoints and the lock on them."""
