"""Groups of settings, and how flags, variables and the TOML file fill them."""
