"""Which patients a folder holds, and which files are theirs."""
