"""How rare a drought is: distributions, SAF and DAF curves, return periods."""
