"""Matrices over the parameters, in the block-arrow shape that several groups give them."""
