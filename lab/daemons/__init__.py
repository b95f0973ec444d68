"""Starts and queries vrrp-xdp, keepalived, FRR and BIRD on the lab's hosts."""
