"""The files around a model's scripts, which its runs may use although the cache key does not hold them."""
