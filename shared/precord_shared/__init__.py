"""Code that runs unchanged on the board and on the host. Private: not a supported API."""
