"""Makes an NVIDIA FLARE site an executor of Remit. See docs/flare.md in Remit's repository."""
