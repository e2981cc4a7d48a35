"""Running an array function over a lazy array, in bounded memory."""
