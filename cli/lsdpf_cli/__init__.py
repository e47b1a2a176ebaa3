"""The lsdpf-batch command: parse, call the pipeline, print."""
