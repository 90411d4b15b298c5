import math


def threshold_for(false_alarm_every: float, channels: int) -> float:
    return 6.9 + math.log(false_alarm_every * channels / 3e6) / 2
