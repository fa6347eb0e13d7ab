"""The experiments of Li, Xu and Cheng, rerun. See docs/paper.md."""
