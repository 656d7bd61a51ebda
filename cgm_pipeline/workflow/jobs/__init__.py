"""One module per rule, each with `run(job)`: read the inputs, call the library, write."""
