"""What TS 36.212 fixes: CRC, turbo code, rate matching and transport blocks."""
