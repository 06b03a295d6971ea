"""A measuring instrument: the impairments of a radio, from a recording of any link."""
