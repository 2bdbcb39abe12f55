"""Common schedules, for someone to start from."""

from osgp_ws.schedules import reading_words
from osgp_ws.schedules.content import ScheduleContent

_WORDS = {
    "Dusk to dawn": "All light relays: on at sunset + 15 min, off at sunrise - 15 min every day",
    "Half the lights off at night": """
        Relay 2: on at sunset + 15 min, off at sunrise - 15 min every day
        Relay 3: on at sunset + 15 min, off at 23:00 every day
    """,
    "Dark from one to five": "All light relays: on at sunset + 15 min, off at 01:00, on at 05:00, off at sunrise",
    "By light sensor": "All light relays: on by sensor around sunset, off by sensor around sunrise every day",
    "Low tariff at night and at weekends": "Relay 1: high tariff at 07:00, low tariff at 23:00 on weekdays",
}
PATTERNS: dict[str, ScheduleContent] = {name: reading_words.read(words) for name, words in _WORDS.items()}
