"""What workers are compared with. Each is a program that takes one argument, a `Job` as JSON."""
