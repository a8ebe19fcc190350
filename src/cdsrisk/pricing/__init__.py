"""CDS pricing: the flat formula and the ISDA standard model."""
