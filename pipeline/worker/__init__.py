"""The Faust app: partitions, transactions and stored state."""
