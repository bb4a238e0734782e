"""Prove a method's worst case by performance estimation.

`recording` runs the method on the symbols of `symbols`, `sdp` finds a proof of each step's bound, and
`check_certificate` verifies it exactly. `claim` reads what the method claims, and `prove` joins them.
"""
