"""Anticipation: how batching foresees what loading will accept."""
