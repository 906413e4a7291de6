"""The expansion and its error bound: arrays in, arrays out."""
