"""One package a task, each with its recipes, decoding and evaluation."""
