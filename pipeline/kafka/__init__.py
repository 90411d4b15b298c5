"""What every Kafka client here shares: security, a connection check and topic creation."""
