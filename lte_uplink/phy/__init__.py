"""What TS 36.211 fixes: numerology, sequences, reference signals, QAM, OFDM and the frame."""
