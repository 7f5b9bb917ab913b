"""What a trace computes with: exact forms in t and x, and the branches on which they hold."""
