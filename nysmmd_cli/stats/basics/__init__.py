"""Array types, random streams and tails, which all the statistics use."""
