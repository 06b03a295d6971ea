"""The kernels in double precision."""
