"""The command line: flags, commands, progress and the output folder."""
