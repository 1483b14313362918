"""The public recordings: fetching, reading and caching them."""
