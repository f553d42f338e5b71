"""Objectives, file readers, generators and exact solvers."""
