"""Records as devices and gateways send them, to and from readings."""
