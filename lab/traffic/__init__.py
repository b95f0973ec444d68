"""Sends and captures packets on the lab's LANs, and generates network and CPU load."""
