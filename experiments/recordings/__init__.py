"""Writing and decoding recorded PUSCH samples."""
