"""Each core's `Facts`, for its datasheet and for its tables in the manual."""
