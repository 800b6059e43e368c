"""The packed kernel: a few large array operations a step, for accelerators."""
