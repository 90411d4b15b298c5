"""Act on each alarm from your own code.

pip install confluent-kafka
python examples/consume_alarms.py localhost:9092 sensor-alarms
"""

import json
import sys
from contextlib import closing, suppress

from confluent_kafka import Consumer


def handle(alarm: dict) -> None:
    # A crash between here and the commit repeats the alarm. alarm["id"] tells a repeat.
    channel = alarm["channels"][0]
    print(f"{alarm['sensor']}: {channel['name']} changed at {alarm['change_time']}", flush=True)


def main(brokers: str = "localhost:9092", topic: str = "sensor-alarms") -> None:
    config = {
        "bootstrap.servers": brokers,
        "group.id": "alarm-example",
        "isolation.level": "read_committed",  # or you also see what a crashed worker took back
        "enable.auto.commit": False,
        "auto.offset.reset": "earliest",
    }
    with closing(Consumer(config)) as consumer, suppress(KeyboardInterrupt):
        consumer.subscribe([topic])
        while True:
            if (message := consumer.poll(0.5)) is None:
                continue
            if message.error():
                print(message.error().str(), file=sys.stderr)
                continue
            handle(json.loads(message.value()))
            consumer.commit(message=message, asynchronous=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
