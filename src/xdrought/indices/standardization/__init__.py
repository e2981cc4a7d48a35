"""The engine behind the standardized indices, and its kernels."""
