"""The loop that takes a book through the stages."""
