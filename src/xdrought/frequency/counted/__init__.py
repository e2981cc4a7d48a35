"""The same return periods as ``joint``, counted in a long synthetic run."""
