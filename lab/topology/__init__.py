"""Network namespaces, and the hosts and switched LANs that are built from them."""
