"""What the examples name, and the demo therefore has."""

from cryptography.hazmat.primitives.asymmetric import ec

ADDRESS = "http://127.0.0.1:8080"
ORGANISATION = "LianderNetManagement"
# The owner of the streets on the console's map.
TOWN = "Riverton"
# It has no devices, so it can be removed.
OTHER_ORGANISATION = "Hillside"
APPLICATION = "example"
UID_PLACEHOLDER = "PUT-THE-CORRELATION-UID-HERE"

DEVICE = "device-02"
# The two in GXF's documentation.
DOCUMENTED_DEVICE = "device-01"
DOCUMENTED_CONTROLLER = "KAI-0000000053"
# A device restarts by itself soon after a change of firmware, and would miss the next example's request.
DEVICE_TO_UPDATE = "device-03"
DEVICE_TO_SWITCH_FIRMWARE = "device-04"
# Records with no simulated device behind them, so that no example spoils a device that another needs.
SPARE_DEVICE = "spare-device"
OLD_DEVICE = "old-device"
LIGHT_SENSOR = "light-sensor"

# A device for each outcome that a client must handle.
ALWAYS_REFUSES = "always-refuses"
NEVER_ANSWERS = "never-answers"
ANSWERS_SLOWLY = "answers-slowly"
FAILS_ONCE = "fails-once"
NOT_REGISTERED = "not-registered"
IN_MAINTENANCE = "in-maintenance"
SOMEONE_ELSES = "someone-elses"
OUTCOMES = {
    ALWAYS_REFUSES: "refuses every request",
    NEVER_ANSWERS: "takes the call, and stays silent",
    ANSWERS_SLOWLY: "takes 2 s for each answer",
    FAILS_ONCE: "cuts the first call after a pause, and answers the next",
    NOT_REGISTERED: "has no public key",
    IN_MAINTENANCE: "is in maintenance",
    SOMEONE_ELSES: "belongs to another organisation",
}

MANUFACTURER = "DEMO"
MODEL = "SL-2"
FIRMWARE_FILE = "r02.bin"
FIRMWARE_ID = 1
# Nothing depends on these, so they can be removed.
OLD_MANUFACTURER = "GONE"
OLD_MODEL = "SL-1"
OLD_FIRMWARE_FILE = "r00.bin"
OLD_FIRMWARE_ID = 2

# SetDeviceVerificationKey takes only a key that the platform holds. This one is no secret, and only the demo has it.
SECOND_PLATFORM_KEY = ec.derive_private_key(int.from_bytes(b"the key of the demo"), ec.SECP256R1())
