"""What the chip is: junctions, the grid and its graph, faults, problem encodings."""
