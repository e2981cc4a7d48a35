"""What every layer uses: messages, provenance, number formats, chunking and compiling."""
