"""DVB-T (ETSI EN 300 744): its carriers, pilots and signalling, and a signal made of them."""
