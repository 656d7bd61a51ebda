"""The core types, the settings for reading, and the vocabulary of measures."""
