"""The HDF5 trace: one table of datasets that drives the writer, the reader and the docs."""
