"""Schedules: the one that each device has, and what one does night by night.

No code here is shared with the simulator, which checks it.
"""
