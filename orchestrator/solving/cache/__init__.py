"""Solved runs, kept under a key that is the digest of all their inputs."""
