"""What a CPU or a cluster does better than one compiled program."""
