"""The energy and the error that judge a medium."""
