"""Machine code: compiling it, caching it and loading it."""
