"""Speed of real workers on a real broker, beside other stream processors."""
