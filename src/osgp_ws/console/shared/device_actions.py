"""What the pages offer to have devices do."""

from osgp_ws.lighting import actions

# By the value of their buttons.
FOR_MANY = {
    "on": actions.switch_on(),
    "off": actions.switch_off(),
    "resume": actions.resume_schedule(),
    "status": actions.READ_STATUS,
}
FOR_ONE = FOR_MANY | {
    "test": actions.START_TEST,
    "end-test": actions.STOP_TEST,
    "reboot": actions.REBOOT,
    "read": actions.READ_CONFIGURATION,
}
