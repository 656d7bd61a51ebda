"""Each metric is one function in the module of its topic. See `topic.py`."""
