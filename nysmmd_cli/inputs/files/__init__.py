"""The files of the samples, the table in each, and a place for their temporary copies."""
