"""The chip as it is etched: its cells, their placement, and the tips that glide through them."""
