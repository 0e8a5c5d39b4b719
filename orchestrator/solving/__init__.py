"""From values to responses: decks, the solver's process, the cache and the executors."""
