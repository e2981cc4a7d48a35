"""SPI, SPEI and SPTI on one engine; PET; drought classes."""
