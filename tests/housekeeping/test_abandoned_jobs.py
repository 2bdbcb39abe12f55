import pytest
from sqlalchemy import select, update

from osgp_ws.bulk import jobs
from osgp_ws.bulk.tables import bulk_batch, bulk_job
from osgp_ws.model.errors import Problem
from tests.support.accounts import ADA
from tests.support.site import eventually


def test_a_server_clears_away_only_the_staging_that_has_stood_still(new_site, database):
    site = new_site(database)
    stale, fresh = (
        site.write(jobs.begin, jobs.JobKind.IMPORT, jobs.Phase.STAGING, ADA, {}) for _ in range(2)
    )
    for job in (stale, fresh, stale):
        site.write(jobs.stage, job, "[]")
    site.write(lambda t: t.execute(update(bulk_job).where(bulk_job.c.id == stale).values(touched_at=0)))
    site.serve()
    eventually(
        lambda: site.query(lambda connection: connection.scalars(select(bulk_job.c.id)).all()) == [fresh]
    )
    assert site.query(lambda connection: connection.scalars(select(bulk_batch.c.job_id)).all()) == [fresh]
    with pytest.raises(Problem, match="nothing was stored"):
        site.write(jobs.commit, stale)

    site.node.stop()
    site.write(jobs.commit, fresh)
    assert not site.write(jobs.drop, fresh)
