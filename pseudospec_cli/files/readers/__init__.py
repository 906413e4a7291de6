"""One module for each format, with `recognises(source)` and `read(source, wanted)`."""
