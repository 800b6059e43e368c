"""The fused kernel: repair, prune and cost in one launch of the CUDA code in `cuda/`."""
