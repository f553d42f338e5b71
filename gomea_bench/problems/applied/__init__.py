"""Kinds of objective that engineers bring. Few are sums of small subfunctions, and most have a penalty."""
