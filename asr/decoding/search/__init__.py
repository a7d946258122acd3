"""Where might something have been said? Between pauses, at a keyword's peak, or along a graph of words."""
