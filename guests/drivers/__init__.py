"""The daemon on real NIC drivers, in an emulated guest. scripts/test-drivers runs this."""
