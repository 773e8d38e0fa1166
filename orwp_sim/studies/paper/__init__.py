"""The results of "Bidirectional Optical Spatial Modulation for Mobile Users" (arXiv:1812.03109), one study each."""
