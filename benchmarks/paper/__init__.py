"""The experiments of the FALCON paper's section 4, and the cost of departing from the paper."""
