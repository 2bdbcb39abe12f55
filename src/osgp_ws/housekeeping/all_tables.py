"""Every table of the store and of the features, for work on the database as a whole."""

import osgp_ws.accounts.tables
import osgp_ws.alarms.tables
import osgp_ws.bulk.tables
import osgp_ws.calendar.tables
import osgp_ws.devices.tables
import osgp_ws.drift.tables
import osgp_ws.firmware.tables
import osgp_ws.imports.tables
import osgp_ws.rollout.tables
import osgp_ws.store.tables.clock
import osgp_ws.store.tables.queue  # noqa: F401
from osgp_ws.store.tables import columns

# Importing a module has entered its tables here.
metadata = columns.metadata
